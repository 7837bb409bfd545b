apiVersion: 1
providers:
  - name: topup
    options: { path: /etc/grafana/dashboards }

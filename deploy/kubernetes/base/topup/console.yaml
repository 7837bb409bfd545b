# Serves operators. Comparing a large settlement file is what needs the memory.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-console
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: console
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: console
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: console
    spec:
      containers:
        - name: topup
          args: [console]
          ports:
            - { name: http, containerPort: 8082 }
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 1Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-console
spec:
  selector:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: console
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-console
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: console

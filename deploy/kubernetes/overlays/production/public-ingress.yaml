# The only way in from outside. It does not redirect to HTTPS: a platform that was given an
# http:// address may not follow.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: topup
  annotations:
    nginx.ingress.kubernetes.io/ssl-redirect: "false"
    # An access log would hold every callback's signature.
    nginx.ingress.kubernetes.io/enable-access-log: "false"
spec:
  tls:
    - hosts: [pay.example.com]
      secretName: topup-tls
  rules:
    - host: pay.example.com
      http:
        paths:
          - path: /callback
            pathType: Prefix
            backend:
              service: { name: topup-ingress, port: { name: http } }
          - path: /order-query
            pathType: Prefix
            backend:
              service: { name: topup-ingress, port: { name: http } }

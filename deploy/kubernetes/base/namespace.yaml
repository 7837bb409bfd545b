apiVersion: v1
kind: Namespace
metadata:
  name: topup
  labels:
    pod-security.kubernetes.io/enforce: restricted

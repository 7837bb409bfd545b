# Polls for lost payments and checks the books.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-reconciler
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: reconciler
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: reconciler
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: reconciler
    spec:
      containers:
        - name: topup
          args: [reconciler]
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-reconciler
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: reconciler

# Settles payments, and delivers events and webhooks.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-worker
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: worker
    spec:
      containers:
        - name: topup
          args: [worker]
          resources:
            requests: { cpu: 500m, memory: 128Mi }
            limits: { memory: 512Mi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-worker
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: worker
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: topup-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: topup-worker }
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }

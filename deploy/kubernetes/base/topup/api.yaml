# Serves game backends.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-api
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: api
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: api
    spec:
      containers:
        - name: topup
          args: [api]
          ports:
            - { name: http, containerPort: 8081 }
          resources:
            requests: { cpu: 250m, memory: 128Mi }
            limits: { memory: 512Mi }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-api
spec:
  selector:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: api
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: api
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: topup-api
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: topup-api }
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }

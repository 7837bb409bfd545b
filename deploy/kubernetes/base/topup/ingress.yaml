# Takes the platforms' callbacks. Ready while either NATS or PostgreSQL is up.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-ingress
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: ingress
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: ingress
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: ingress
    spec:
      containers:
        - name: topup
          args: [ingress]
          ports:
            - { name: http, containerPort: 8080 }
          resources:
            requests: { cpu: 500m, memory: 128Mi }
            limits: { memory: 1Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-ingress
spec:
  selector:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: ingress
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-ingress
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: topup
      app.kubernetes.io/component: ingress
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: topup-ingress
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: topup-ingress }
  minReplicas: 3
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }

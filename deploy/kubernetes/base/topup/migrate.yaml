# New pods refuse an old schema, so a rollout waits for this Job.
apiVersion: batch/v1
kind: Job
metadata:
  name: topup-migrate
  labels:
    app.kubernetes.io/name: topup
    app.kubernetes.io/component: migrate
  annotations:
    # A Job can't be changed, so GitOps tools must replace it.
    argocd.argoproj.io/sync-options: Force=true,Replace=true
    kustomize.toolkit.fluxcd.io/force: enabled
spec:
  # On a first install it fails until NATS has formed its cluster.
  backoffLimit: 10
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: migrate
    spec:
      restartPolicy: Never
      containers:
        - name: topup
          args: [migrate]
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 256Mi }

# Written from deploy/helm/topup by deploy/kubernetes/generate.sh.
---
apiVersion: batch/v1
kind: Job
metadata:
  name: topup-migrate
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: migrate }
  annotations:
    # A Job can't be changed, so GitOps tools must replace it.
    argocd.argoproj.io/sync-options: Force=true,Replace=true
    kustomize.toolkit.fluxcd.io/force: enabled
spec:
  # The migration fails until NATS has formed its cluster, so allow retries.
  backoffLimit: 10
  template:
    metadata:
      labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: migrate }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      restartPolicy: Never
      containers:
        - name: topup
          image: "topup:0.2.0"
          env:
            - { name: TOPUP_CONFIG, value: /etc/topup/config/topup.toml }
            - name: TOPUP_NATS__USER
              valueFrom: { secretKeyRef: { name: "topup-stores", key: nats-user, optional: true } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
            - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
            - name: OTEL_RESOURCE_ATTRIBUTES
              value: k8s.pod.name=$(POD_NAME),k8s.namespace.name=$(POD_NAMESPACE),k8s.node.name=$(NODE_NAME)
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/topup/config, readOnly: true }
            - { name: games, mountPath: /etc/topup/games, readOnly: true }
            - { name: recipes, mountPath: /etc/topup/recipes, readOnly: true }
            - { name: secrets, mountPath: /etc/topup/secrets, readOnly: true }
            - { name: tmp, mountPath: /tmp }
          args: ["migrate"]
          resources: { requests: { cpu: 50m, memory: 64Mi }, limits: { memory: 256Mi } }
      volumes:
        - { name: config, configMap: { name: topup-config } }
        - { name: games, configMap: { name: topup-games } }
        - { name: recipes, configMap: { name: topup-recipes, optional: true } }
        - name: secrets
          projected:
            defaultMode: 0440
            sources:
              - secret: { name: topup-secrets, optional: true }
              - secret: { name: "topup-stores", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }

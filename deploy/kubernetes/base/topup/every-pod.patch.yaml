apiVersion: apps/v1
kind: Deployment
metadata:
  name: every-pod
spec:
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: topup
          image: topup
          env:
            - { name: TOPUP_CONFIG, value: /etc/topup/config/topup.toml }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # No subPath: the kubelet would stop updating the files, and nothing would reload.
          volumeMounts:
            - { name: config, mountPath: /etc/topup/config, readOnly: true }
            - { name: games, mountPath: /etc/topup/games, readOnly: true }
            - { name: secrets, mountPath: /etc/topup/secrets, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          configMap: { name: topup-config }
        - name: games
          configMap: { name: topup-games }
        - name: secrets
          secret: { secretName: topup-secrets, defaultMode: 0440 }
        - name: tmp
          emptyDir: { sizeLimit: 1Gi }

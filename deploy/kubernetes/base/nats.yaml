# Written from deploy/helm/topup by deploy/kubernetes/generate.sh.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: nats
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  clusterIP: None
  # Servers must find each other in order to become ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: nats
  ports:
    - { name: client, port: 4222, targetPort: client }
    - { name: route, port: 6222, targetPort: route }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
  labels:
    app.kubernetes.io/name: nats
spec:
  replicas: 3
  serviceName: nats
  # Start the servers together, since none becomes ready until a majority is up.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: nats
  template:
    metadata:
      labels:
        app.kubernetes.io/name: nats
      annotations:
        checksum/nats-conf: "8c4417557f8f17a9387a5fffee669b8fadc9075a4a64f1c554d7858b30eb6549"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      terminationGracePeriodSeconds: 60
      # So that the reloader can signal the server.
      shareProcessNamespace: true
      # If a node with two servers failed, the cluster would lose its majority. So each server waits for a node of its own.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app.kubernetes.io/name: nats }
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: nats }
      containers:
        - name: nats
          image: "nats:2.15.1-alpine"
          command: [nats-server]
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: GOMEMLIMIT, value: 1600MiB }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          args: [--config, /etc/nats/nats.conf]
          ports:
            - { name: client, containerPort: 4222 }
            - { name: route, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 500m
              memory: 1Gi
          # Passes once the server's streams have caught up, so a rollout never costs the majority.
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 450
          livenessProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            periodSeconds: 30
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: monitor }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec:
                # The server hands over its leadership and clients, ignores the SIGTERM that follows, and exits.
                command: [nats-server, --signal, ldm=/run/nats/pid]
          volumeMounts:
            - { name: nats-config, mountPath: /etc/nats, readOnly: true }
            - { name: run, mountPath: /run/nats }
            - { name: data, mountPath: /var/lib/nats }
        # NATS doesn't watch its files. It keeps its last good settings if the new ones are bad.
        - name: reloader
          image: "nats:2.15.1-alpine"
          command:
            - sh
            - -c
            - |
              set -e
              trap exit TERM
              files() { cat /etc/nats*/* | sha256sum; }
              reload() { nats-server --signal reload=/run/nats/pid; }
              loaded=$(files)
              while sleep 1; do
                now=$(files)
                # Twice, since a new account's imports answer nothing after the first reload.
                if [ "$now" != "$loaded" ] && reload && sleep 1 && reload; then loaded=$now; fi
              done
          resources: { requests: { cpu: 10m, memory: 16Mi }, limits: { memory: 64Mi } }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: nats-config, mountPath: /etc/nats, readOnly: true }
            - { name: run, mountPath: /run/nats, readOnly: true }
      volumes:
        - name: nats-config
          projected:
            defaultMode: 0440
            sources:
              - configMap: { name: nats-config }
              - configMap: { name: nats-accounts }
              - secret: { name: nats-secrets, optional: true }
              - secret: { name: "topup-nats", optional: true }
        - { name: run, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: "10Gi" }

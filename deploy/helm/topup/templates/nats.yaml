{{- if .Values.nats.enabled }}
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
        {{- /* A change to nats.conf restarts the servers, since NATS can't reload all of it. Accounts, passwords and certificates reload. */}}
        checksum/nats-conf: {{ include "nats.mainFile" . | sha256sum | quote }}
    spec:
      {{- include "topup.podSettings" . | nindent 6 }}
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
        - {{ include "nats.container" . | indent 10 | trim }}
          args: [--config, /etc/nats/nats.conf]
          ports:
            - { name: client, containerPort: 4222 }
            - { name: route, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          resources:
            {{- toYaml .Values.nats.resources | nindent 12 }}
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
            {{- include "nats.mounts" . | nindent 12 }}
            - { name: run, mountPath: /run/nats }
            - { name: data, mountPath: /var/lib/nats }
        # NATS doesn't watch its files. It keeps its last good settings if the new ones are bad.
        - name: reloader
          image: {{ .Values.nats.image | toJson }}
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
          {{- include "topup.confined" . | nindent 10 }}
          volumeMounts:
            {{- include "nats.mounts" . | nindent 12 }}
            - { name: run, mountPath: /run/nats, readOnly: true }
      volumes:
        {{- include "nats.volumes" (dict "root" . "prefix" "") | nindent 8 }}
        - { name: run, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.nats.storageClass }}
        storageClassName: {{ toJson . }}
        {{- end }}
        resources:
          requests: { storage: {{ .Values.nats.storage | toJson }} }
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
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: nats
{{- end }}

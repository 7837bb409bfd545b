# Written from deploy/helm/topup by deploy/kubernetes/generate.sh.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-api
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-console
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-ingress
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-reconciler
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: reconciler }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: topup-worker
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: worker }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-api
spec:
  selector: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-console
spec:
  selector: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: v1
kind: Service
metadata:
  name: topup-ingress
spec:
  selector: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-api
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: api
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: 65
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api } }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: api } }
          matchLabelKeys: [pod-template-hash]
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
            - { name: TOPUP_DRAIN_DELAY, value: "30s" }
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
          args: [api]
          ports:
            - { name: ops, containerPort: 9090 }
            - { name: http, containerPort: 8081 }
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 250m
              memory: 128Mi
          startupProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /servingz, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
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
              - secret: { name: "topup-platforms", optional: true }
              - secret: { name: "topup-api-keys", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-console
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: console
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: 65
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console } }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: console } }
          matchLabelKeys: [pod-template-hash]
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
            - { name: TOPUP_DRAIN_DELAY, value: "30s" }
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
          args: [console]
          ports:
            - { name: ops, containerPort: 9090 }
            - { name: http, containerPort: 8082 }
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: 100m
              memory: 128Mi
          startupProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /servingz, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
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
              - secret: { name: "topup-platforms", optional: true }
              - secret: { name: "topup-operators", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-ingress
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress }
spec:
  replicas: 3
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: ingress
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: 65
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress } }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: ingress } }
          matchLabelKeys: [pod-template-hash]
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
            - { name: TOPUP_DRAIN_DELAY, value: "30s" }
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
          args: [ingress]
          ports:
            - { name: ops, containerPort: 9090 }
            - { name: http, containerPort: 8080 }
          resources:
            limits:
              memory: 1Gi
            requests:
              cpu: 500m
              memory: 128Mi
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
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
              - secret: { name: "topup-platforms", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-reconciler
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: reconciler }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: reconciler }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: reconciler
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: 35
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: reconciler } }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: reconciler } }
          matchLabelKeys: [pod-template-hash]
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
            - { name: TOPUP_DRAIN_DELAY, value: "0s" }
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
          args: [reconciler]
          ports:
            - { name: ops, containerPort: 9090 }
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 64Mi
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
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
              - secret: { name: "topup-platforms", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: topup-worker
  labels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: worker }
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: worker
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: 35
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: worker } }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: topup, app.kubernetes.io/component: worker } }
          matchLabelKeys: [pod-template-hash]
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
            - { name: TOPUP_DRAIN_DELAY, value: "0s" }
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
          args: [worker]
          ports:
            - { name: ops, containerPort: 9090 }
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 500m
              memory: 128Mi
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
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
              - secret: { name: "topup-webhooks", optional: true }
        - { name: tmp, emptyDir: { sizeLimit: 1Gi } }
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

{{- range $role, $service := .Values.services }}
{{- /* During a restore, every service but ingress is removed. If they were only scaled to 0, they would report "successfully rolled out". */}}
{{- if or (not $.Values.restoring) (eq $role "ingress") }}
{{- $name := print "topup-" $role }}
{{- $labels := include "topup.labels" $role }}
{{- $port := get (dict "ingress" 8080 "api" 8081 "console" 8082) $role }}
{{- $drain := $port | empty | ternary 0 (int $.Values.drainSeconds) }}
{{- $env := dict "TOPUP_DRAIN_DELAY" (printf "%ds" $drain) }}
{{- if $.Values.restoring }}{{ $_ := set $env "TOPUP_INGRESS__DATABASE_FALLBACK" "false" }}{{ end }}
{{- $pod := dict "root" $ "role" $role "prefix" "" "env" $env }}
{{- $autoscaled := gt (int $service.maxReplicas) (int $service.replicas) }}
{{- /* An autoscaler never scales up from 0, so `replicas` is always set. If the autoscaler has chosen a higher number, that is kept. */}}
{{- $replicas := int $service.replicas }}
{{- if $autoscaled }}
{{- $replicas = lookup "apps/v1" "Deployment" $.Release.Namespace $name | dig "spec" "replicas" 0 | max $replicas }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels: {{ $labels }}
spec:
  replicas: {{ $replicas }}
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: {{ $labels }}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: topup
        app.kubernetes.io/component: {{ $role }}
        {{- if $.Values.restoring }}
        topup/restoring: "true"
        {{- end }}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9090"
        {{- /* topup reads the stores' settings and passwords only as it starts, so a change must replace the pods. */}}
        {{- $stores := lookup "v1" "Secret" $.Release.Namespace $.Values.secrets.stores | dig "data" dict }}
        checksum/config: {{ list (include "topup.mainFile" $) $stores | toJson | sha256sum | quote }}
    spec:
      {{- include "topup.podSettings" $ | nindent 6 }}
      # The drain delay, then at most 20 s for requests in flight, then the last spans.
      terminationGracePeriodSeconds: {{ add $drain 35 }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: DoNotSchedule
          # Ignore tainted nodes. Otherwise a drained or dead node counts as empty, and no other node may take a second pod.
          nodeTaintsPolicy: Honor
          labelSelector: { matchLabels: {{ $labels }} }
          matchLabelKeys: [pod-template-hash]
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: {{ $labels }} }
          matchLabelKeys: [pod-template-hash]
      containers:
        - {{ include "topup.container" $pod | indent 10 | trim }}
          args: [{{ $role }}]
          ports:
            - { name: ops, containerPort: 9090 }
            {{- with $port }}
            - { name: http, containerPort: {{ . }} }
            {{- end }}
          resources:
            {{- toYaml $service.resources | nindent 12 }}
          {{- /*
          The api and the console must reach PostgreSQL once, so that a rollout stops at a pod that can't. After that they stay
          in their Service while PostgreSQL is down, so that callers get a 503 and not a time-out.
          */}}
          {{- $alwaysServes := and (has $role (list "api" "console")) (not $.Values.image.legacy) }}
          startupProbe:
            httpGet: { path: {{ ternary "/readyz" "/healthz" $alwaysServes }}, port: ops }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: {{ ternary "/servingz" "/readyz" $alwaysServes }}, port: ops }
            periodSeconds: 3
            timeoutSeconds: 3
      volumes:
        {{- include "topup.volumes" $pod | nindent 8 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{ $labels }}
{{- if $port }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
spec:
  selector: {{ $labels }}
  ports:
    - { name: http, port: 80, targetPort: http }
{{- end }}
{{- if $autoscaled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ $name }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ $name }} }
  minReplicas: {{ $service.replicas }}
  maxReplicas: {{ $service.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 60 }
{{- end }}
{{- end }}
{{- end }}

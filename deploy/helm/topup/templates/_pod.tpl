{{- define "topup.labels" -}}
{ app.kubernetes.io/name: topup, app.kubernetes.io/component: {{ . }} }
{{- end -}}

{{/* What every pod shares, NATS' included. */}}
{{- define "topup.podSettings" -}}
automountServiceAccountToken: false
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: { type: RuntimeDefault }
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ toJson . }}
  {{- end }}
{{- end }}
{{- with .Values.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with .Values.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- end -}}

{{- define "topup.confined" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end -}}

{{/* The folders of `secrets` that a role reads, with spaces between. */}}
{{- define "topup.secretFolders" -}}
  {{- $byRole := dict
    "ingress" "stores platforms"
    "worker" "stores webhooks"
    "reconciler" "stores platforms"
    "api" "stores platforms api-keys"
    "console" "stores platforms operators"
    "migrate" "stores"
    "check" "stores platforms api-keys webhooks operators" -}}
  {{- get $byRole (.root.Values.image.legacy | ternary "check" .role) -}}
{{- end -}}

{{/* This template and the next take `root`, `role`, and the `prefix` of the ConfigMaps' names. This one may also take `env`. */}}
{{- define "topup.container" -}}
{{- $values := .root.Values -}}
name: topup
image: {{ printf "%s:%s" $values.image.repository ($values.image.tag | default .root.Chart.AppVersion) | toJson }}
env:
  - { name: TOPUP_CONFIG, value: /etc/topup/config/topup.toml }
  {{- /* NATS allows a user one password, so a rotation changes the user too. Both come from one Secret. */}}
  - name: TOPUP_NATS__USER
    valueFrom: { secretKeyRef: { name: {{ $values.secrets.stores | toJson }}, key: nats-user, optional: true } }
  - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
  - { name: POD_NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
  - { name: NODE_NAME, valueFrom: { fieldRef: { fieldPath: spec.nodeName } } }
  {{- $given := list }}
  {{- range $values.env }}{{ $given = append $given .name }}{{ end }}
  {{- if not (has "OTEL_RESOURCE_ATTRIBUTES" $given) }}
  - name: OTEL_RESOURCE_ATTRIBUTES
    value: k8s.pod.name=$(POD_NAME),k8s.namespace.name=$(POD_NAMESPACE),k8s.node.name=$(NODE_NAME)
  {{- end }}
  {{- range $name, $value := .env }}
  - { name: {{ $name }}, value: {{ toJson $value }} }
  {{- end }}
  {{- range $values.env }}
  - {{ toJson . }}
  {{- end }}
{{ include "topup.confined" . }}
{{- /* No subPath: the kubelet would stop updating the files, and nothing would reload. */}}
volumeMounts:
  {{- range list "config" "games" "recipes" }}
  - { name: {{ . }}, mountPath: /etc/topup/{{ . }}, readOnly: true }
  {{- end }}
  {{- if $values.forOverlays }}
  - { name: secrets, mountPath: /etc/topup/secrets, readOnly: true }
  {{- else }}
  {{- range include "topup.secretFolders" . | splitList " " }}
  - { name: {{ . }}, mountPath: /etc/topup/secrets/{{ . }}, readOnly: true }
  {{- end }}
  {{- end }}
  {{- if and $values.nats.enabled $values.nats.tlsSecret }}
  - { name: nats-ca, mountPath: /etc/topup/nats, readOnly: true }
  {{- end }}
  - { name: tmp, mountPath: /tmp }
{{- end -}}

{{- define "topup.volumes" -}}
{{- $values := .root.Values -}}
- { name: config, configMap: { name: {{ .prefix }}topup-config } }
- { name: games, configMap: { name: {{ .prefix }}topup-games } }
- { name: recipes, configMap: { name: {{ .prefix }}topup-recipes, optional: {{ $values.forOverlays }} } }
{{- $folders := include "topup.secretFolders" . | splitList " " }}
{{- if $values.forOverlays }}
- name: secrets
  projected:
    defaultMode: 0440
    sources:
      - secret: { name: topup-secrets, optional: true }
      {{- range $folders }}
      - secret: { name: {{ get $values.secrets . | toJson }}, optional: true }
      {{- end }}
{{- else }}
{{- range $folders }}
- { name: {{ . }}, secret: { secretName: {{ get $values.secrets . | toJson }}, defaultMode: 0440 } }
{{- end }}
{{- end }}
{{- if and $values.nats.enabled $values.nats.tlsSecret }}
- { name: nats-ca, secret: { secretName: {{ $values.nats.tlsSecret | toJson }}, items: [{ key: ca.crt, path: ca.crt }] } }
{{- end }}
- { name: tmp, emptyDir: { sizeLimit: 1Gi } }
{{- end -}}

{{/* The spec of a pod that runs one command. It takes what topup.container does, and `args`. With `checkNats` it tests NATS' files too. */}}
{{- define "topup.commandPod" -}}
{{ include "topup.podSettings" .root }}
restartPolicy: Never
containers:
  - {{ include "topup.container" . | indent 4 | trim }}
    args: {{ toJson .args }}
    {{ include "topup.commandResources" . }}
  {{- if .checkNats }}
  - {{ include "nats.container" .root | indent 4 | trim }}
    args: [--config, /etc/nats/nats.conf, -t]
    {{ include "topup.commandResources" . }}
    volumeMounts:
      {{- include "nats.mounts" .root | nindent 6 }}
  {{- end }}
volumes:
  {{- include "topup.volumes" . | nindent 2 }}
  {{- if .checkNats }}
  {{- include "nats.volumes" . | nindent 2 }}
  {{- end }}
{{- end -}}

{{- define "topup.commandResources" -}}
resources: { requests: { cpu: 50m, memory: 64Mi }, limits: { memory: 256Mi } }
{{- end -}}

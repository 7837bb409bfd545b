{{- define "nats.mainFile" -}}
server_name: $POD_NAME
pid_file: "/run/nats/pid"
listen: "0.0.0.0:4222"
http: "0.0.0.0:8222"
lame_duck_grace_period: "5s"
lame_duck_duration: "30s"
{{- if .Values.nats.tlsSecret }}
tls { cert_file: "/etc/nats-tls/tls.crt", key_file: "/etc/nats-tls/tls.key" }
{{- end }}

jetstream {
  store_dir: "/var/lib/nats"
  max_file_store: {{ .Values.nats.maxFileStore }}
  max_memory_store: 0
  # Without this, a callback is acknowledged up to two minutes before it is on disk.
  sync_interval: always
}

cluster {
  name: topup
  listen: "0.0.0.0:6222"
  no_advertise: true
  # By default, requests go on being routed to a server that lost power for over a minute.
  ping_interval: "2s"
  ping_max: 3
  {{- if .Values.nats.tlsSecret }}
  tls { cert_file: "/etc/nats-tls/tls.crt", key_file: "/etc/nats-tls/tls.key", ca_file: "/etc/nats-tls/ca.crt" }
  {{- end }}
  include "routes.conf"
}

include "accounts.conf"
{{ end -}}

{{/* The schema limits the names of games and consumers to characters that are safe here. */}}
{{- define "nats.accounts" -}}
# Each game has an account of its own, which reaches only its events and the consumer that topup
# keeps for it. Never import CONSUMER.CREATE: a push consumer can write to any of topup's subjects.
# An acknowledgement's subject has an older and a newer form. In the newer, `_` means "no JetStream domain".
# Never replace that `_` with `*`: the import would then match other games' acknowledgements in the older form.
accounts {
  topup {
    jetstream: enabled
    include "user-topup.conf"
    exports: [
      { stream: "topup.events.>" }
      { service: "$JS.ACK.TOPUP_EVENTS.>" }
      { service: "$JS.ACK._.*.TOPUP_EVENTS.>" }
      { service: "$JS.API.CONSUMER.INFO.TOPUP_EVENTS.*" }
      { service: "$JS.API.CONSUMER.MSG.NEXT.TOPUP_EVENTS.*", response_type: stream }
    ]
  }
{{- range $name, $game := .Values.games }}
{{- if $game.nats_consumer }}

  game-{{ $name }} {
    include "game-{{ $name }}.conf"
    imports: [
      { stream: { account: topup, subject: "topup.events.{{ $name }}.>" } }
      {{- range prepend (get $.Values.nats.extraConsumers $name | default list) $name }}
      { service: { account: topup, subject: "$JS.ACK.TOPUP_EVENTS.{{ . }}.>" } }
      { service: { account: topup, subject: "$JS.ACK._.*.TOPUP_EVENTS.{{ . }}.>" } }
      { service: { account: topup, subject: "$JS.API.CONSUMER.INFO.TOPUP_EVENTS.{{ . }}" }
        to: "topup.js.CONSUMER.INFO.TOPUP_EVENTS.{{ . }}" }
      { service: { account: topup, subject: "$JS.API.CONSUMER.MSG.NEXT.TOPUP_EVENTS.{{ . }}" }
        to: "topup.js.CONSUMER.MSG.NEXT.TOPUP_EVENTS.{{ . }}" }
      {{- end }}
    ]
  }
{{- end }}
{{- end }}
}
{{ end -}}

{{/* The server's container, without what only a running server needs. */}}
{{- define "nats.container" -}}
name: nats
image: {{ .Values.nats.image | toJson }}
command: [nats-server]
env:
  - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
  - { name: GOMEMLIMIT, value: {{ .Values.nats.goMemoryLimit }} }
{{ include "topup.confined" . }}
{{- end -}}

{{- define "nats.mounts" -}}
- { name: nats-config, mountPath: /etc/nats, readOnly: true }
{{- if .Values.nats.tlsSecret }}
- { name: nats-tls, mountPath: /etc/nats-tls, readOnly: true }
{{- end }}
{{- end -}}

{{/* Takes `root`, and the `prefix` of the ConfigMaps' names. */}}
{{- define "nats.volumes" -}}
- name: nats-config
  projected:
    defaultMode: 0440
    sources:
      - configMap: { name: {{ .prefix }}nats-config }
      - configMap: { name: {{ .prefix }}nats-accounts }
      {{- if .root.Values.forOverlays }}
      - secret: { name: nats-secrets, optional: true }
      {{- end }}
      - secret: { name: {{ .root.Values.secrets.nats | toJson }}, optional: {{ .root.Values.forOverlays }} }
{{- with .root.Values.nats.tlsSecret }}
- { name: nats-tls, secret: { secretName: {{ toJson . }}, defaultMode: 0440 } }
{{- end }}
{{- end -}}

{{- /* The first migration can't be a hook: it needs the NATS servers, and the services need it to become ready. */}}
{{- if .Release.IsInstall }}
apiVersion: batch/v1
kind: Job
metadata:
  name: topup-migrate
  labels: {{ include "topup.labels" "migrate" }}
  annotations:
    # A Job can't be changed, so GitOps tools must replace it.
    argocd.argoproj.io/sync-options: Force=true,Replace=true
    kustomize.toolkit.fluxcd.io/force: enabled
spec:
  # The migration fails until NATS has formed its cluster, so allow retries.
  backoffLimit: 10
  template:
    metadata:
      labels: {{ include "topup.labels" "migrate" }}
    spec:
      {{- include "topup.commandPod" (dict "root" . "role" "migrate" "prefix" "" "args" (list "migrate")) | nindent 6 }}
{{- end }}

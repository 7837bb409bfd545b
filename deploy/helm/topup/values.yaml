# docs/deployment.md has the steps. Objects have fixed names, so give each release its own namespace.

image:
  repository: topup
  # The chart's appVersion if empty.
  tag: ""
  pullSecrets: []
  # For a binary that has no /servingz and reads every secret in every service, such as commit df02157's.
  # Every pod then mounts every Secret, and is probed on /readyz. It gets no `limits`.
  legacy: false

# By name, each game's keys from docs/configuration.md. One with `nats_consumer: true` also gets a NATS account.
# A secret is written { file: ../secrets/FOLDER/KEY }, where FOLDER is one of `secrets` below.
games: {}

# What a leaked key or one admin can mint: see docs/limits.md. The first two apply to each game that doesn't set its own.
# The third needs a second admin under config.console.operators. With null there is no limit.
limits:
  hold_above_yuan: 5000
  pause_above_yuan_per_hour: 200000
  approval_above_yuan: 1000

# By platform name, the text of each recipe: `--set-file recipes.acme=acme.toml`, or a block of text here.
recipes: {}

# The rest of topup.toml. The chart sets the listeners, the folders, drain_delay and how to reach its own NATS.
config:
  database:
    url: { file: ../secrets/stores/database-url }
  nats:
    replicas: 3
  console:
    operators:
      admin:
        role: admin
        token: { file: ../secrets/operators/admin-token }

# Existing Secrets, by the folder that each is mounted as. deploy/apply-secrets.sh makes them under these names.
secrets:
  stores: topup-stores
  platforms: topup-platforms
  api-keys: topup-api-keys
  webhooks: topup-webhooks
  operators: topup-operators
  nats: topup-nats

# Only for deploy/kubernetes/generate.sh. The overlays have all secrets in one folder, and also take the unsplit Secrets.
forOverlays: false

# A service with `maxReplicas` above `replicas` is scaled on its CPU use.
services:
  ingress:
    replicas: 3
    maxReplicas: 8
    resources:
      requests: { cpu: 500m, memory: 128Mi }
      limits: { memory: 1Gi }
  worker:
    replicas: 2
    maxReplicas: 4
    resources:
      requests: { cpu: 500m, memory: 128Mi }
      limits: { memory: 512Mi }
  api:
    replicas: 2
    maxReplicas: 6
    resources:
      requests: { cpu: 250m, memory: 128Mi }
      limits: { memory: 512Mi }
  reconciler:
    replicas: 2
    resources:
      requests: { cpu: 100m, memory: 64Mi }
      limits: { memory: 512Mi }
  console:
    replicas: 2
    resources:
      requests: { cpu: 100m, memory: 128Mi }
      # Comparing a large settlement file is what needs the memory.
      limits: { memory: 1Gi }

# How long a stopping pod goes on serving. It must outlast the time that your proxies take to drop the pod.
drainSeconds: 30

# Further variables for topup's containers, in Kubernetes' form, such as OTEL_EXPORTER_OTLP_ENDPOINT.
env: []
nodeSelector: {}
tolerations: []

# The Ingress through which platforms send callbacks. There is none while `host` is empty.
ingress:
  host: ""
  className: ""
  # Empty if TLS ends before the ingress controller.
  tlsSecret: topup-tls
  # Whether 4399's order query is let in.
  orderQuery: true
  annotations:
    # A platform that was given an http:// address may not follow a redirect.
    nginx.ingress.kubernetes.io/ssl-redirect: "false"
    # An access log would hold every callback's signature.
    nginx.ingress.kubernetes.io/enable-access-log: "false"
    # Kubernetes takes about 50 s to drop a dead node's pods. Until then the proxy must give up on them
    # and try another within the platform's deadline. A repeated callback is safe, even as a POST.
    nginx.ingress.kubernetes.io/proxy-connect-timeout: "1"
    nginx.ingress.kubernetes.io/proxy-read-timeout: "4"
    nginx.ingress.kubernetes.io/proxy-next-upstream: error timeout http_502 http_504 non_idempotent
    nginx.ingress.kubernetes.io/proxy-next-upstream-tries: "5"
    # Proxy to the Service's address, so that working connections are reused. Otherwise a dead pod keeps getting its share.
    nginx.ingress.kubernetes.io/service-upstream: "true"

nats:
  # With false, set config.nats.url to a cluster of your own.
  enabled: true
  image: nats:2.15.1-alpine
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 2Gi }
  # Keep this at about 80% of the memory limit.
  goMemoryLimit: 1600MiB
  storageClass: ""
  storage: 10Gi
  maxFileStore: 9GB
  # A Secret with tls.crt, tls.key and ca.crt. Clients and the other servers must then use TLS.
  tlsSecret: ""
  # By game, further consumers that its account may read, as in { dragon: [dragon-server-2] }.
  extraConsumers: {}

networkPolicy:
  enabled: true
  # Further egress rules for topup's pods, as for a database that is not on port 5432.
  extraEgress: []

monitoring:
  # These two need the Prometheus Operator.
  podMonitor: false
  prometheusRule: false
  # A ConfigMap with the label that Grafana's sidecar looks for.
  dashboard: false
  # Labels for the three objects above, to match your Prometheus' selectors.
  labels: {}

# `restoring` has no default. While it is true only ingress runs: see "Restoring a backup" in docs/operations.md.

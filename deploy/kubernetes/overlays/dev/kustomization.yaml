# For a throwaway cluster such as kind: one copy of each service, PostgreSQL in a pod, nothing
# exposed, and secrets that everyone knows.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: topup-dev
resources:
  - ../../base
  - postgres.yaml
images:
  - { name: topup, newTag: 0.2.0 }
configMapGenerator:
  - name: topup-config
    files: [topup.toml]
  - name: nats-accounts
    files: [accounts.conf]
  - name: topup-games
    options: { disableNameSuffixHash: true }
    files: [dragon.toml]
  - name: topup-recipes
secretGenerator:
  - name: topup-stores
    literals:
      - database-url=postgres://topup:dev-only@postgres:5432/topup
      - nats-password=dev-only
  - { name: topup-operators, literals: [admin-token=dev-only-admin-token] }
  - { name: topup-api-keys, literals: [dragon-api-key=dev-only-dragon-api-key] }
  - { name: topup-platforms, literals: [dragon-4399-secret=dev-only] }
  - { name: topup-webhooks }
  - name: topup-nats
    literals:
      - "user-topup.conf=users: [{ user: topup, password: dev-only }]"
      - "game-dragon.conf=users: [{ user: dragon, password: dev-only }]"
      - "routes.conf=routes: ['nats://nats-0.nats:6222', 'nats://nats-1.nats:6222', 'nats://nats-2.nats:6222']"
patches:
  - target: { kind: HorizontalPodAutoscaler }
    patch: |
      $patch: delete
      apiVersion: autoscaling/v2
      kind: HorizontalPodAutoscaler
      metadata: { name: every }
  - target: { kind: Deployment }
    patch: |
      - { op: replace, path: /spec/replicas, value: 1 }
  # One node may hold all three servers.
  - target: { kind: StatefulSet, name: nats }
    patch: |
      - { op: remove, path: /spec/template/spec/affinity }
  - target: { kind: Deployment|StatefulSet }
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/resources/requests
        value: { cpu: 20m, memory: 64Mi }

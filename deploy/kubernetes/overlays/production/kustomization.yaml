# Needs an external PostgreSQL and the Secrets: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: topup
resources:
  - ../../base
  - public-ingress.yaml
images:
  - name: topup
    newName: images.example.com/topup
    newTag: 0.2.0
configMapGenerator:
  # A change to this ConfigMap gives it a new name, which restarts the pods.
  - name: topup-config
    files: [topup.toml]
  # The other ConfigMaps keep their names, and running pods reload them.
  - name: nats-accounts
    options: { disableNameSuffixHash: true }
    files: [accounts.conf]
  - name: topup-recipes
    options: { disableNameSuffixHash: true }
    files: []
  - name: topup-games
    options: { disableNameSuffixHash: true }
    files:
      - games/dragon.toml
      - games/tiger.toml
patches:
  - path: tracing.patch.yaml
    target: { kind: Deployment }

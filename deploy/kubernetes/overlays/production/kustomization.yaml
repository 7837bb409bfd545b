# Needs an external PostgreSQL and two Secrets: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: topup
resources:
  - ../../base
  - public-ingress.yaml
images:
  - name: topup
    newName: images.example.com/topup
    newTag: 0.1.1
configMapGenerator:
  # A change to these two renames them, which rolls the pods.
  - name: topup-config
    files: [topup.toml]
  - name: nats-accounts
    files: [accounts.conf]
  # Games reload in place.
  - name: topup-games
    options: { disableNameSuffixHash: true }
    files:
      - games/dragon.toml
      - games/tiger.toml
patches:
  - path: tracing.patch.yaml
    target: { kind: Deployment }

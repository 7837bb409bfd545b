# An overlay adds the ConfigMaps topup-config, topup-games and nats-accounts,
# and provides the Secrets topup-secrets and nats-secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - network-policies.yaml
  - nats
  - topup
labels:
  - pairs:
      app.kubernetes.io/part-of: topup

apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - migrate.yaml
  - ingress.yaml
  - worker.yaml
  - reconciler.yaml
  - api.yaml
  - console.yaml
patches:
  - path: every-pod.patch.yaml
    target: { kind: Deployment|Job }
  - path: every-service.patch.yaml
    target: { kind: Deployment }

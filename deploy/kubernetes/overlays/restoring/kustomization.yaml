# Production while a backup is restored: only ingress runs, and callbacks collect in NATS. See docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../production
patches:
  - target: { kind: Deployment|HorizontalPodAutoscaler|Job, name: topup-(worker|reconciler|api|console|migrate) }
    patch: |
      $patch: delete
      apiVersion: apps/v1
      kind: Deployment
      metadata: { name: every }
  - target: { kind: Deployment, name: topup-ingress }
    patch: |
      - { op: add, path: /spec/template/metadata/labels/topup~1restoring, value: "true" }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: TOPUP_INGRESS__DATABASE_FALLBACK, value: "false" }
  # 4399 could refund a payment that its order query doesn't find.
  - target: { kind: Ingress }
    patch: |
      - { op: test, path: /spec/rules/0/http/paths/1/path, value: /order-query }
      - { op: remove, path: /spec/rules/0/http/paths/1 }

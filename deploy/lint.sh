#!/bin/sh
# Checks everything in this folder that can be checked without a cluster.
set -eu
cd "$(dirname "$0")"
rendered=$(mktemp -d)
trap 'rm -r "$rendered"' EXIT

hadolint Dockerfile
for overlay in dev production; do
    kubectl kustomize "kubernetes/overlays/$overlay" >"$rendered/$overlay.yaml"
    kubernetes-validate --strict --quiet "$rendered/$overlay.yaml"
done
promtool check config --syntax-only compose/prometheus.yaml
promtool check rules --lint-fatal prometheus/alerts.yaml
promtool test rules prometheus/alerts.test.yaml

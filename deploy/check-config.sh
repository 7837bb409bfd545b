#!/bin/sh
# Checks the configuration in rendered manifests, with no cluster and no secret. Needs kubectl and topup.
#   helm template deploy/helm/topup --values values.yaml | deploy/check-config.sh
#   kubectl kustomize deploy/kubernetes/overlays/production | deploy/check-config.sh
set -eu
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cat >"$scratch/manifests"

# show NAME TEMPLATE: applies a Go template to the data of the ConfigMap NAME, which may have kustomize's suffix.
show() {
    is_named="and (eq .kind \"ConfigMap\") (eq (printf \"%.${#1}s\" .metadata.name) \"$1\")"
    kubectl label --local --filename "$scratch/manifests" shown=yes \
        --output "go-template={{if $is_named}}{{with .data}}$2{{end}}{{end}}"
}

# Lay the folders out as they are mounted in a pod.
for folder in config games recipes; do
    mkdir "$scratch/$folder"
    # shellcheck disable=SC2016 # These are the template's variables.
    files=$(show topup-$folder '{{range $file, $_ := .}}{{$file}} {{end}}')
    for file in $files; do
        show topup-$folder "{{index . \"$file\"}}" >"$scratch/$folder/$file"
    done
done
cd "$scratch"
topup check --without-secrets --config config/topup.toml

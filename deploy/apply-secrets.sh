#!/bin/sh
# Makes each folder that make-secrets.sh wrote into a Secret, then waits until running pods have the new files.
set -eu
if [ $# -lt 1 ] || [ $# -gt 2 ] || [ ! -d "$1/stores" ]; then
    echo "usage: $0 FOLDER [NAMESPACE], after \`make-secrets.sh split FOLDER\`" >&2
    exit 2
fi
secrets=$1
namespace=${2:-topup}

k() {
    kubectl --namespace "$namespace" "$@"
}

# A line for each file: its path in a pod, and its checksum.
wanted=
for folder in stores platforms api-keys webhooks operators nats; do
    secret=$(k create secret generic topup-$folder --from-file "$secrets/$folder" --dry-run=client --output yaml)
    # Apply on the server's side, because a client-side apply copies the secrets into an annotation.
    echo "$secret" | k apply --server-side --force-conflicts --filename -
    mount=/etc/topup/secrets/$folder
    [ $folder != nats ] || mount=/etc/nats
    for file in "$secrets/$folder"/*; do
        [ ! -f "$file" ] || wanted="$wanted$mount/${file##*/} $(sha256sum <"$file")
"
    done
done

pods=$(k get pods --selector 'app.kubernetes.io/name in (topup,nats)' --field-selector status.phase=Running \
    --output 'go-template={{range .items}}{{if not .metadata.deletionTimestamp}}{{.metadata.name}} {{end}}{{end}}')
[ -n "$pods" ] || exit 0
# Annotating a pod makes its kubelet refresh the mounted files now. Otherwise that takes a minute or two.
# shellcheck disable=SC2086 # One word for each pod.
k annotate pods $pods --overwrite topup/secrets-applied="$(date +%s)" >/dev/null

# shellcheck disable=SC2016 # The pod's shell expands these. Under the overlays its secrets are in one folder.
compare='while read -r path sum; do
    [ -d "${path%/*}" ] || { path=/etc/topup/secrets/${path##*/} && [ -f "$path" ]; } || continue
    [ "$(sha256sum <"$path")" = "$sum" ] || { echo stale; exit; }
done; echo fresh'
is_serving='jsonpath={.status.conditions[?(@.type=="Ready")].status}'
deadline=$(($(date +%s) + 180))

wait_for_files() {
    while
        state=$(printf %s "$wanted" | k exec --stdin "$1" -- sh -c "$compare" 2>/dev/null) || state=unreachable
        [ "$state" != fresh ]
    do
        if [ "$state" = unreachable ] && [ "$(k get pod "$1" --ignore-not-found --output "$is_serving")" != True ]; then
            echo "$0: $1 is not ready, so its files were not checked" >&2
            return
        elif [ "$(date +%s)" -ge $deadline ]; then
            echo "$0: $1 may still have the old files: it is $state" >&2
            return 1
        fi
        sleep 1
    done
}

waiting=
for pod in $pods; do
    wait_for_files "$pod" &
    waiting="$waiting $!"
done
for job in $waiting; do
    wait "$job"
done
# topup and NATS' reloader look at their files every 2 seconds or less.
sleep 4
echo "running pods have the new files"

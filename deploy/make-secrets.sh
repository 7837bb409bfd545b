#!/bin/sh
# Writes the secrets that a deployment chooses for itself, into folders inside FOLDER.
# It keeps those that exist, so run it again to add a game.
# `split` is for Kubernetes, with a Secret for each kind. `kubernetes` has all of topup's in one.
set -eu
case ${1:-}:${2:+folder} in
    split:folder | kubernetes:folder | compose:folder) ;;
    *)
        echo "usage: $0 split|kubernetes|compose FOLDER [GAME...]" >&2
        exit 2
        ;;
esac
target=$1
folder=$2
shift 2
for game; do
    case $game in
        '' | *[!A-Za-z0-9_-]*)
            echo "$0: '$game' is not a game's name; use A-Z, a-z, 0-9, - and _" >&2
            exit 2
            ;;
    esac
done

# The outer folder keeps other users out. What is inside must be readable in containers.
umask 022
mkdir -p "$folder"
chmod 700 "$folder"
cd "$folder"
if [ "$target" != split ] && [ ! -d stores ]; then
    stores=topup operators=topup api_keys=topup
elif [ -d topup ]; then
    # This folder has the unsplit layout. Making new passwords beside its old ones would lock topup out of NATS.
    echo "$0: sort the files of $folder/topup as \"With kustomize\" in docs/deployment.md says, and remove that folder" >&2
    exit 1
else
    # Each folder becomes a Secret, which only the services that need it mount.
    stores=stores operators=operators api_keys=api-keys
    mkdir -p platforms webhooks
fi
mkdir -p $stores $operators $api_keys nats

random() {
    od -An -N24 -tx1 /dev/urandom | tr -d ' \n'
}

# keep FILE CONTENT
keep() {
    [ -e "$1" ] && return
    printf '%s\n' "$2" >"$1"
    echo "wrote $folder/$1"
}

nats_user() {
    echo "users: [{ user: \"$1\", password: \"$2\" }]"
}

keep $operators/admin-token "$(random)"
keep $stores/nats-password "$(random)"
keep nats/user-topup.conf "$(nats_user topup "$(cat $stores/nats-password)")"

if [ "$target" != compose ]; then
    route=$(random)
    routes=$(for n in 0 1 2; do echo "  \"nats://route:$route@nats-$n.nats:6222\""; done)
    keep nats/routes.conf "authorization { user: route, password: \"$route\" }
routes: [
$routes
]"
else
    keep grafana-password "$(random)"
    keep postgres-password "$(random)"
    keep topup/database-url "postgres://topup:$(cat postgres-password)@postgres:5432/topup"
fi

for game; do
    keep "$api_keys/$game-api-key" "$(random)"
    keep "nats/game-$game.conf" "$(nats_user "$game" "$(random)")"
done

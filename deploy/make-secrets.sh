#!/bin/sh
# Writes the secrets that a deployment chooses for itself, into FOLDER/topup and FOLDER/nats.
# It keeps those that exist, so run it again to add a game.
set -eu
case ${1:-}:${2:+folder} in
    kubernetes:folder | compose:folder) ;;
    *)
        echo "usage: $0 kubernetes|compose FOLDER [GAME...]" >&2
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
mkdir -p topup nats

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

keep topup/admin-token "$(random)"
keep topup/nats-password "$(random)"
keep nats/user-topup.conf "$(nats_user topup "$(cat topup/nats-password)")"

if [ "$target" = kubernetes ]; then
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
    keep "topup/$game-api-key" "$(random)"
    keep "nats/game-$game.conf" "$(nats_user "$game" "$(random)")"
done

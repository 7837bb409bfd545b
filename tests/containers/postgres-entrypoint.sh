#!/bin/sh
# Makes a cluster from the POSTGRES_* variables at the first start, then runs the command as the user postgres.
set -eu
if [ "$(id -u)" -eq 0 ]; then
    install -d -o postgres -m 700 "$PGDATA"
    exec setpriv --reuid postgres --regid postgres --clear-groups "$0" "$@"
fi
if [ ! -e "$PGDATA/PG_VERSION" ]; then
    password=${POSTGRES_PASSWORD:-$(cat "$POSTGRES_PASSWORD_FILE")}
    file=$(mktemp)
    echo "$password" >"$file"
    # shellcheck disable=SC2086 # The variable holds several words.
    initdb --username "$POSTGRES_USER" --pwfile "$file" --auth-local trust --auth-host scram-sha-256 ${POSTGRES_INITDB_ARGS:-}
    rm "$file"
    echo "CREATE DATABASE \"$POSTGRES_USER\"" | postgres --single postgres
    echo "listen_addresses = '*'" >>"$PGDATA/postgresql.conf"
    echo "host all all all scram-sha-256" >>"$PGDATA/pg_hba.conf"
fi
exec "$@"

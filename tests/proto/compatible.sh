#!/bin/sh
# Fails if proto/ breaks a reader of the released messages, or if buf would not notice that.
set -eu
cd "$(dirname "$0")/../.."
released=tests/proto/released.json

buf breaking proto --against "$released"

broken=$(mktemp -d)
trap 'rm -rf "$broken"' EXIT
cp -R proto/. "$broken"
find "$broken" -name '*.proto' -exec sed -i.bak 's/ amount_fen = / amount = /' {} +
status=0
buf breaking "$broken" --against "$released" >/dev/null || status=$?
# 100 is buf's code for findings; any other failure would prove nothing.
if [ "$status" -ne 100 ]; then
    echo "buf breaking did not notice a renamed field" >&2
    exit 1
fi

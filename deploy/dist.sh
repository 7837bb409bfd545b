#!/bin/sh
# Packs a built topup, its shell completions and its manual into FOLDER/topup-VERSION-OS-CPU.tar.gz.
set -eu
if [ $# -ne 2 ]; then
    echo "usage: $0 BINARY FOLDER" >&2
    exit 2
fi
binary=$1
folder=$2
root=$(dirname "$0")/..
version=$("$binary" --version)
name=topup-${version#topup }-$(uname -s | tr '[:upper:]' '[:lower:]')-$(uname -m)
stage=$(mktemp -d)
trap 'rm -r "$stage"' EXIT

mkdir -p "$stage/$name/completions" "$folder"
cp "$binary" "$stage/$name/topup"
"$binary" completions bash >"$stage/$name/completions/topup.bash"
"$binary" completions zsh >"$stage/$name/completions/_topup"
"$binary" completions fish >"$stage/$name/completions/topup.fish"
# Only tracked files, so that deploy/secrets can't slip in.
(cd "$root" && git ls-files -z 'README*' docs deploy proto | tar -c --null -T -) | tar -x -C "$stage/$name"

tar -czf "$folder/$name.tar.gz" -C "$stage" "$name"
(cd "$folder" && shasum -a 256 "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$folder/$name.tar.gz"

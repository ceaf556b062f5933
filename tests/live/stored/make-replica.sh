#!/usr/bin/env bash
# Like make.sh, for two clusters: one holds a title, and the other its replica.
#
#   make-replica.sh ARCHIVE.tar.xz
set -euo pipefail

archive=$(realpath "${1:?name the archive}")
[[ ! -e $archive ]] || { echo "$archive exists" >&2 && exit 1; }
work=$(mktemp -d)
trap 'nadcast down --data "$work/data" 2>/dev/null || true; rm -rf "$work"' EXIT
cp "$(dirname "$0")/../../../deploy/two-clusters.json" "$work"
cd "$work"
export NADCAST_TOKEN=for-the-fixture NADCAST_GATEWAY

ffmpeg -v error -f lavfi -i testsrc2=s=64x48:r=5:d=12 -c:v libx264 -g 10 -crf 45 film.mp4
NADCAST_GATEWAY=$(nadcast up --detach --data data --port 0 --config two-clusters.json)
NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
nadcast put film.mp4
nadcast put film.mp4 --name other
curl -fsS -X POST -H "Authorization: Bearer $NADCAST_TOKEN" "$NADCAST_GATEWAY/api/titles/film/demand?viewers=100"
timeout 60 sh -c 'until nadcast status --json | jq -e ".replication.replicas == 1" >/dev/null; do sleep 1; done'
curl -fsSL "$NADCAST_GATEWAY/watch/film.mp4" | sha256sum >digest
nadcast down --data data
tar --create --xz --sparse --owner 0 --group 0 --numeric-owner --file "$archive" digest two-clusters.json data/disks

#!/usr/bin/env bash
# Like make.sh, for what format 2 adds: a map with a node that has joined, few voters, packed shards
# and records, and a stale disk that still has a title whose tombstone has been dropped.
#
#   make-format-2.sh ARCHIVE.tar.xz
set -euo pipefail

archive=$(realpath "${1:?name the archive}")
[[ ! -e $archive ]] || { echo "$archive exists" >&2 && exit 1; }
work=$(mktemp -d)
trap 'jobs -p | xargs -r kill; nadcast down --data "$work/data" 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"
export NADCAST_TOKEN=for-the-fixture NADCAST_GATEWAY

await() { timeout 60 sh -c "until nadcast status --json | jq -e '$1' >/dev/null; do sleep 0.5; done"; }

ffmpeg -v error -f lavfi -i testsrc2=s=64x48:r=5:d=12 -c:v libx264 -g 10 -crf 45 film.mp4
mkdir small
for count in 1 30 200 900 2000; do seq "$count" >"small/to-$count"; done
NADCAST_GATEWAY=$(nadcast up --detach --data data --port 0)
NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
nadcast put film.mp4
nadcast put --file small
nadcast put --file small/to-30 --name removed --disks nad5,nad6,storage1b
nadcast node net3 --join "$NADCAST_GATEWAY" --role network --data joined 2>/dev/null &
await '[.disks[] | select(.voter)] | length == 7'
await '.nodes[] | select(.name == "net3") | .state == "up"'
nadcast retire net3 --wait
nadcast fault kill storage1b
nadcast rm removed
await '.clusters[0].tombstones == 0'
sleep 1
for route in watch/film.mp4 api/files/to-{1,30,200,900,2000}; do
  echo "$route $(curl -fsSL "$NADCAST_GATEWAY/$route" | sha256sum | cut -d' ' -f1)"
done >digests
nadcast down --data data
tar --create --xz --sparse --owner 0 --group 0 --numeric-owner --file "$archive" digests data/disks

#!/usr/bin/env bash
# Stores one of everything in a new cluster, and packs its disks with the digest of each route. An
# archive is made once, by the release whose format it has, and is never made again.
#
#   make.sh ARCHIVE.tar.xz
set -euo pipefail

archive=$(realpath "${1:?name the archive}")
[[ ! -e $archive ]] || { echo "$archive exists" >&2 && exit 1; }
work=$(mktemp -d)
trap 'nadcast down --data "$work/data" 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"
export NADCAST_TOKEN=for-the-fixture NADCAST_GATEWAY

restart() {
  nadcast down --data data 2>/dev/null || true
  NADCAST_GATEWAY=$(nadcast up --detach --data data --port 0 "$@")
  NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
}

# NAME CONDITION
await_listed() {
  for _ in {1..60}; do
    nadcast ls --json | jq -e --arg name "$1" ".[] | select(.name == \$name) | $2" >/dev/null && return
    sleep 1
  done
  return 1
}

ffmpeg -v error -f lavfi -i testsrc2=s=64x48:r=5:d=80 -f lavfi -i anullsrc=r=8000:cl=mono:d=80 -map 0 -map 1 -map 1 \
  -c:v libx264 -g 10 -crf 45 -c:a aac -metadata:s:a:0 language=eng -metadata:s:a:1 language=fra long.ts
ffmpeg -v error -i long.ts -map 0 -t 12 -c copy film.mkv
printf '1\n00:00:01,000 --> 00:00:02,000\n<i>Grüße</i>\n' >film.de.srt
seq 40000 >numbers
printf '%-65521s' {1..100} >stripes
touch empty

restart --set retire=nad6
nadcast put film.mkv --name restriped
await_listed restriped '.disks == 7'
restart --set unit_kb=4
await_listed restriped '.disks == 8'
nadcast put film.mkv --name paced
restart
nadcast put film.mkv --tree tbt
nadcast put film.mkv --name removed
nadcast rm removed
nadcast put --file numbers empty
nadcast put --file stripes --data-shards 2 --parity-shards 3
nadcast record recorded long.ts
nadcast record rolling long.ts --keep 10s

for route in watch/{film,restriped,paced,recorded,rolling}.mp4 watch/film.{vtt,jpg} api/files/{numbers,stripes,empty}; do
  echo "$route $(curl -fsSL "$NADCAST_GATEWAY/$route" | sha256sum | cut -d ' ' -f 1)"
done >digests
nadcast ls --json >listed.json

# The cluster stops in the middle of this one.
ffmpeg -v quiet -readrate 4 -i long.ts -map 0 -c copy -f mpegts - | nadcast record cut - &
await_listed cut '.duration_s > 10'
nadcast down --data data
wait
tar --create --xz --sparse --owner 0 --group 0 --numeric-owner --file "$archive" digests listed.json data/disks

#!/usr/bin/env bash
# Like make.sh, for a backup: a title with subtitles and a rendition, and a file.
#
#   make-backup.sh ARCHIVE.tar.xz
set -euo pipefail

archive=$(realpath "${1:?name the archive}")
[[ ! -e $archive ]] || { echo "$archive exists" >&2 && exit 1; }
work=$(mktemp -d)
trap 'nadcast down --data "$work/data" 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"
export NADCAST_TOKEN=for-the-fixture NADCAST_GATEWAY

ffmpeg -v error -f lavfi -i testsrc2=s=128x96:r=5:d=3 -f lavfi -i sine=d=3 -pix_fmt yuv420p -g 10 -crf 45 -b:a 16k film.mp4
printf '1\n00:00:01,000 --> 00:00:02,000\nhello\n' >film.en.srt
seq 100 >numbers
NADCAST_GATEWAY=$(nadcast up --detach --data data --port 0)
NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
nadcast put film.mp4 --ladder 64
nadcast put --file numbers
nadcast export -o backup
for route in watch/film.{mp4,vtt,jpg} api/files/numbers; do
  echo "$route $(curl -fsSL "$NADCAST_GATEWAY/$route" | sha256sum | cut -c -64)"
done >digests
tar --create --xz --owner 0 --group 0 --numeric-owner --file "$archive" digests backup

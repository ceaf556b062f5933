# shellcheck shell=bash disable=SC2154 # releases.sh sets old, new, here and work.
# What the trials share: inputs, clusters and checks. All paths are in the scratch folder.

say() { echo "releases: $*" >&2; }
fail() { say "$*" && exit 1; }

# What a failed trial leaves is kept, for its logs.
clean_up() {
  local status=$? job
  for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
  "$new/nadcast" down --data data 2>/dev/null || true
  if ((status == 0)); then rm -rf "$work"; else say "the cluster's logs are in $work/data/logs"; fi
}

make_inputs() {
  ffmpeg -v error -nostdin -f lavfi -i testsrc2=s=320x180:r=25:d=120 -f lavfi -i sine=d=120 \
    -c:v libx264 -preset ultrafast -bf 2 -g 50 -b:v 500k -pix_fmt yuv420p -c:a aac film.mp4
  ffmpeg -v error -nostdin -i film.mp4 -t 8 -c copy -f mpegts news.ts
  printf '1\n00:00:00,000 --> 00:00:01,000\nhello\n' >film.en.srt
  head -c 5000000 /dev/urandom >numbers
  : >empty
}

# start BIN one|two: a cluster, or two, on the data that is there.
start() {
  local said options=(--set network_cache_mb=0) # So that every read reaches the disks.
  [[ $2 == one ]] || options+=(--config "$old/../../deploy/two-clusters.json")
  said=$("$1/nadcast" up --detach --data data --port 0 "${options[@]}")
  NADCAST_GATEWAY=${said##* }
}

stop() { "$new/nadcast" down --data data; }
discard() { stop && rm -rf data; }

# await FILTER: until the status passes this jq filter.
await() {
  local end=$((SECONDS + 60))
  until "$old/nadcast" status --json 2>/dev/null | jq -e "$1" >/dev/null; do
    ((SECONDS < end)) || fail "after a minute, the status still fails: $1"
    sleep 0.1
  done
}

# refused WORDS COMMAND...: the command must fail, and say these words.
refused() {
  local said
  if said=$("${@:2}" 2>&1); then fail "this was not refused: ${*:2}"; fi
  [[ $said == *"$1"* ]] || fail "${*:2}: \"$1\" is not in: $said"
}

# stock BIN: stores one of each kind, and removes another.
stock() {
  "$1/nadcast" put film.mp4
  "$1/nadcast" put --file numbers empty
  "$1/nadcast" put --file numbers --name grouped --data-shards 2 --parity-shards 1 --group-size 3
  "$1/nadcast" record news news.ts
  "$1/nadcast" put --file numbers --name removed
  "$1/nadcast" rm removed
} >/dev/null 2>>stock.log

frames() { ffmpeg -v error -nostdin -xerror -i "$1" -map 0:v -c copy -f framemd5 - | cut -s -d, -f6; }

# Every packet of picture and sound in an MP4 on standard input, with its track and its times.
packets() { cat >got.mp4 && ffmpeg -v error -nostdin -xerror -i got.mp4 -map 0 -c copy -f framemd5 - | grep -v '^#' | sort; }

# contents BIN [FILTER]: a digest of everything that stock stored, by each way of reading it. The
# titles' MP4s pass through the filter.
contents() {
  local name route
  for name in film news; do "$1/nadcast" get "$name" -o - | "${2:-cat}" | sha256sum; done
  for name in numbers empty grouped; do "$1/nadcast" get "$name" -o - | sha256sum; done
  for route in film.vtt film.jpg; do curl -fsSL "$NADCAST_GATEWAY/watch/$route" | sha256sum; done
  for route in film.m3u8 'film.m3u8?speed=8' news.m3u8; do
    frames "$NADCAST_GATEWAY/watch/$route" | sha256sum
  done
}

# keeps_keys BEFORE AFTER: the second JSON file has every key of the first, with the same type.
keeps_keys() {
  local lost
  lost=$(jq -nc --slurpfile before "$1" --slurpfile after "$2" '
    def keys_in: [paths(. != null) as $path | [($path | map(strings)), (getpath($path) | type)]] | unique;
    ($before[0] | keys_in) - ($after[0] | keys_in)')
  [[ $lost == '[]' ]] || fail "$2 lacks these keys of $1: $lost"
}

# check_load FILE: the figures of nadcast load show viewers, and nothing that went wrong for them.
check_load() {
  jq -e '.played_bytes > 0 and .stalls + .wrong_segments + .refused + .failed == 0' "$1" >/dev/null ||
    fail "viewers were harmed: $(jq -c . "$1")"
}

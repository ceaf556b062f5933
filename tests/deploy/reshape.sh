#!/usr/bin/env bash
# Changes a cluster's shape under Compose while 100 viewers play, and prints what each step cost.
# It fails on any stall, failed request or wrong byte.
#
#   reshape.sh NADCAST IMAGE
set -euo pipefail
shopt -s inherit_errexit

nadcast=$(readlink -f "$1")
image=$2
project=nadcast-reshape-$$
port=17900
seconds_of_load=150
work=$(mktemp -d)
joiners=()
cd "$work"

NADCAST_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
export NADCAST_TOKEN NADCAST_SECRET=secret-$NADCAST_TOKEN NADCAST_GATEWAY=http://127.0.0.1:$port

fail() { echo "reshape: $*" >&2 && exit 1; }

compose() {
  local program=(docker compose)
  docker compose version >/dev/null 2>&1 || program=(docker-compose)
  "${program[@]}" --project-name "$project" "$@" >>compose.log 2>&1
}

clean_up() {
  local status=$? job
  for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
  ((status == 0)) || "$nadcast" events >&2 || true
  ((${#joiners[@]} == 0)) || docker rm --force --volumes "${joiners[@]}" >/dev/null
  compose down --volumes --timeout 1
  rm -rf "$work"
}
trap clean_up EXIT

# await FILTER: until the status passes this jq filter.
await() {
  local end=$((SECONDS + 90))
  until curl -s "$NADCAST_GATEWAY/api/status?streams=false" | jq -e "$1" >/dev/null 2>&1; do
    ((SECONDS < end)) || fail "after 90 s, the status still fails: $1"
    sleep 0.2
  done
}

# By actor: the messages that it has sent, but for those that carry or ask for shards.
count_messages() {
  curl -sf "$NADCAST_GATEWAY/api/overhead" | jq '[.actors[] | {(.name):
    (.sent | del(.shard, .read, .write, .written) | map(.messages) | add // 0)}] | add'
}

# step LABEL COMMAND...: actors that die during it are not counted, nor a standby's before it began.
step() {
  local began milliseconds
  count_messages >before.json
  began=$(date +%s%3N)
  "${@:2}"
  milliseconds=$(($(date +%s%3N) - began))
  count_messages | jq -r --slurpfile before before.json --arg step "$1" --argjson ms "$milliseconds" \
    '"\($step): \($ms / 100 | round / 10) s, \(to_entries | map(.value - ($before[0][.key] // 0)) | add) messages"'
}

grow() {
  local disk
  for disk in nad7 nad8 nad9; do
    joiners+=("$project-$disk")
    docker run --detach --name "$project-$disk" --network "${project}_default" --network-alias "$disk" \
      --env NADCAST_SECRET --volume /var/lib/nadcast "$image" node "$disk" --join "gateway:$port" --role nad \
      --address "$disk:7600" --listen 0.0.0.0 --data /var/lib/nadcast >/dev/null
  done
  await '.health == "ok" and (.disks | length == 9 and all(.standing == "in" and .titles == 4))'
}

kill_manager() {
  "$nadcast" fault kill "$active" --compose "$project" >/dev/null
  curl -sfL --retry 5 --retry-delay 0 -o /dev/null "$NADCAST_GATEWAY/watch/film1.m3u8"
}

rebuild() {
  "$nadcast" fault kill nad1 nad2 --compose "$project" >/dev/null
  await '.health == "ok" and ([.disks[] | select(.standing == "out" and (.voter | not))] | length == 2)'
}

kill_two_more_and_read() {
  local title
  "$nadcast" fault kill nad3 --compose "$project" >/dev/null
  docker kill "$project-nad8" >/dev/null
  for title in film{1..4}; do
    "$nadcast" get "$title" -o - | cmp - "$title.stored" || fail "$title has wrong bytes"
  done
}

jq -n '{version: 1, faults: true, standby_managers: 1, rebuild_after_s: 10, network_cache_mb: 0, nodes: (
  [{name: "gateway", role: "gateway"}, {name: "manager", role: "filemanager"}] +
  [range(1; 3) | {name: "net\(.)", role: "network"}] + [range(1; 7) | {name: "nad\(.)", role: "nad"}])}' >cluster.json
"$nadcast" compose --config cluster.json --image "$image" --port "$port" -o docker-compose.yml
ffmpeg -v error -nostdin -f lavfi -i testsrc2=s=320x180:r=25:d=240 -f lavfi -i sine=d=240 \
  -c:v libx264 -preset ultrafast -g 50 -b:v 500k -pix_fmt yuv420p -c:a aac film.mp4
compose up --detach
await '.health == "ok"'
for title in film{1..4}; do
  "$nadcast" put film.mp4 --name "$title" >/dev/null 2>&1
  "$nadcast" get "$title" -o "$title.stored" 2>/dev/null
done
active=$("$nadcast" status --json | jq -r '.nodes[] | select(.active) | .name')

"$nadcast" load --viewers 100 --duration "$seconds_of_load" --json >load.json 2>load.log &
load=$!
await '[.nodes[].load // 0] | add >= 100'
step "nothing changes" sleep 10
step "grow from 6 disks to 9" grow
step "kill the file manager, and admit a newcomer" kill_manager
step "kill two disks, and wait for health ok" rebuild
step "kill two more, and read every title" kill_two_more_and_read
kill -0 "$load" 2>/dev/null || fail "the viewers left before the last step had ended"

wait "$load" || fail "$(tail -n 1 load.log)"
jq -r '"\(.served) viewers: \(.stalls) stalls, \(.failed) failures"' load.json
jq -e '.served >= 100 and .stalls == 0 and .failed == 0' load.json >/dev/null || fail "not all viewers played on"

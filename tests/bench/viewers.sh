# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# Paced viewers, played by nadcast load on the same machine.

own_streams=(--set batching=false --set disk_cache_mb=0 --set network_cache_mb=0)

admission_times() { curl -fsS "$NADCAST_GATEWAY/api/overhead" | jq -c .admission_latency_us; }

# BEFORE AFTER: of the admissions between two readings, from reserve to commit.
admission_p99() {
  jq -rn --argjson before "$1" --argjson after "$2" '
    $after + ($before | map([.[0], -.[1]])) | group_by(.[0]) | map([.[0][0], (map(.[1]) | add)])
    | (map(.[1]) | add) as $all
    | first(foreach .[] as $bucket (0; . + $bucket[1]; select(. >= $all * 0.99) | $bucket[0] / 100 | round / 10))
    | "\(.) ms of \($all)"'
}

# NAME TITLE VIEWERS SECONDS: the time counts from when all have come. Then 200 more come and go.
viewers_row() {
  local name=$1 title=$2 count=$3 seconds=$4 ramp=50 load memories=() streams arrived steady turn
  "$nadcast" load "$title" --viewers "$count" --ramp "$ramp" --duration $((ramp + seconds + 60)) --json \
    >"$work/load.json" 2>/dev/null &
  load=$!
  sleep "$ramp"
  for ((turn = 0; turn < 5; turn++)); do
    sleep $((seconds / 5))
    memories+=("$(memory_in_all VmRSS)")
  done
  streams=$("$nadcast" status --json | jq '.streams | length')
  arrived=$(admission_times)
  for ((turn = 0; turn < 5; turn++)); do
    "$nadcast" load "$title" --viewers 40 --rate 4 --duration 10.5 >/dev/null 2>&1
  done
  steady=$(admission_times)
  wait "$load"
  row "$name" "$(jq -r '"\(.stalls) stalls"' "$work/load.json")" \
    "target 0; $(jq -r '"\(.concurrent_viewers) at once, \(.refused + .failed) refused or failed"' "$work/load.json"), $streams streams"
  row "  the cluster's memory at the end" "${memories[-1]} MB" "target flat; after each fifth: ${memories[*]}"
  row "  admission protocol, 99th percentile: under that load" "$(admission_p99 "$arrived" "$steady")" "target 5 ms"
  row "  the same while they all came, in $ramp s" "$(admission_p99 '[]' "$arrived")" ""
}

viewers() {
  local seconds=${BENCH_VIEWING_SECONDS:-300} load times=() run
  say "viewers: 1,000 with their own streams for $seconds s"
  store_film "${own_streams[@]}"
  viewers_row "1,000 viewers at 3 Mbit/s, each with its own stream" film 1000 "$seconds"
  down

  say "viewers: $runs times 100 newcomers beside 500"
  up "${own_streams[@]}"
  "$nadcast" load film --viewers 500 --ramp 20 --duration 580 >/dev/null 2>&1 &
  load=$!
  for ((run = 0; run < runs; run++)); do
    await status_is '.streams | length == 500'
    # A viewer who has not begun by the end is in no percentile, so each has time to miss the target.
    times+=("$("$nadcast" load film --viewers 100 --rate 10 --duration 15 --json 2>/dev/null |
      jq 'if .served == 100 and .refused + .failed + .waiting == 0 then .start_up_s.p99 * 1000 | round
          else error("not all newcomers were served") end')")
  done
  kill "$load"
  row "First segment beside 500 such viewers, 99th percentile" "$(median "${times[@]}") ms" "target 250 ms; runs: ${times[*]}"
  down
}

crowd() {
  local seconds=${BENCH_VIEWING_SECONDS:-300}
  say "crowd: 5,000 viewers of one title for $seconds s"
  make_video "$work/small.mp4" 60 480x270 500
  up_empty
  "$nadcast" put "$work/small.mp4" >/dev/null
  viewers_row "5,000 viewers of one title at 0.5 Mbit/s" small 5000 "$seconds"
  down
}

rush() {
  local seconds=$((2 * ${BENCH_VIEWING_SECONDS:-300})) ramp=25 load memories=() pids began turn
  say "rush: 1,000 viewers with their own streams come within $ramp s, and stay for $seconds s"
  make_video "$work/rush.mp4" $((seconds / 10 + 10))
  up_empty "${own_streams[@]}"
  "$nadcast" put "$work/rush.mp4" >/dev/null
  mapfile -t pids < <(processes)
  "$nadcast" load rush --viewers 1000 --ramp "$ramp" --duration $((ramp + seconds + 5)) --json \
    >"$work/load.json" 2>/dev/null &
  load=$!
  sleep "$ramp"
  began=$(cpu_nanoseconds "${pids[@]}")
  for ((turn = 0; turn < 10; turn++)); do
    sleep $((seconds / 10))
    memories+=("$(memory_in_all VmRSS)")
  done
  row "The cluster's processor time under 1,000 viewers, of one core" \
    "$(calc %.2f "($(cpu_nanoseconds "${pids[@]}") - $began) / $seconds / 1e9")" "target 0.55"
  wait "$load"
  row "  its memory at the end" "${memories[-1]} MB" "target 1,200, flat; after each tenth: ${memories[*]}"
  outcome_row "  stalls"
  down
}

outcome_row() {
  row "$1" "$(jq .stalls "$work/load.json")" \
    "target 0; $(jq -r '"\(.served) served, \(.waiting) waiting, \(.refused) refused, \(.failed) failed"' "$work/load.json")"
}

# The title is longer than all the windows together, or its size would bound the bookings.
overload() {
  local window_bytes
  say "overload: 2,000 viewers are offered to network nodes with memory for 1,000"
  require_gigabytes 20
  make_video "$work/long.mp4" 1800
  up_empty "${own_streams[@]}"
  "$nadcast" put "$work/long.mp4" >/dev/null
  rm "$work/long.mp4"
  curl -fsSL "$NADCAST_GATEWAY/watch/long.m3u8" >/dev/null
  await status_is '[.nodes[].memory_booked_bytes] | add > 0'
  window_bytes=$("$nadcast" status --json | jq '[.nodes[].memory_booked_bytes] | add')
  down
  up "${own_streams[@]}" --set "network_memory_mb=$(calc %.1f "500.5 * $window_bytes / 2^20")"
  "$nadcast" load long --viewers 2000 --ramp 50 --duration 110 --json >"$work/load.json" 2>/dev/null
  outcome_row "Stalls with 2,000 offered, and memory for 1,000"
  row "  what each has booked" "$(calc '%.1f MB' "$window_bytes / 1e6")" ""
  down
}

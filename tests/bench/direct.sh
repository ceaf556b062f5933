# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# What store and forward costs: the cluster's processor time for each byte, with and without it.

# Runs a command that prints how many bytes it got. Prints the cluster's seconds for each GB.
cpu_per_gigabyte() {
  local pids began bytes
  mapfile -t pids < <(processes)
  began=$(cpu_nanoseconds "${pids[@]}")
  bytes=$("$@")
  calc %.3f "($(cpu_nanoseconds "${pids[@]}") - $began) / $bytes"
}

download() {
  local turn
  for ((turn = 0; turn < 8; turn++)); do "$nadcast" get film -o - "$@"; done | wc -c
}

# The same for 200 viewers of 3 Mbit/s, once their buffers are full.
watch_for_a_while() {
  local pids began load
  mapfile -t pids < <(processes)
  "$nadcast" load film --viewers 200 --ramp 10 --duration 42 --json "$@" >"$work/load.json" 2>/dev/null &
  load=$!
  sleep 20
  began=$(cpu_nanoseconds "${pids[@]}")
  sleep 20
  calc %.3f "($(cpu_nanoseconds "${pids[@]}") - $began) / (200 * 20 * 375000)"
  wait "$load"
  jq -e '.served == 200 and .stalls == 0' "$work/load.json" >/dev/null
}

# NAME COSTS PEER PEER_COSTS: the ratios are of runs that were next to each other.
cost_row() {
  local -n ours=$2 theirs=$4
  local run ratios=()
  for run in "${!ours[@]}"; do ratios+=("$(calc %.2f "${ours[run]} / ${theirs[run]}")"); done
  row "$1, as a share of $3" "$(median "${ratios[@]}")" \
    "target 0.5; $(median "${ours[@]}") and $(median "${theirs[@]}") s a GB; runs: ${ratios[*]}"
}

# shellcheck disable=SC2034 # cost_row reads the lists by their names.
direct() {
  say "direct: $runs turns of downloads and of 200 viewers, by each path"
  local run got=() got_shared=() got_tcp=() played=() played_shared=() played_tcp=()
  store_film
  down
  for ((run = 0; run < runs; run++)); do
    up "${own_streams[@]}"
    got_shared+=("$(cpu_per_gigabyte download)")
    got+=("$(cpu_per_gigabyte download --direct)")
    played_shared+=("$(watch_for_a_while)")
    down
    up "${own_streams[@]}" --set shared_memory=false
    got_tcp+=("$(cpu_per_gigabyte download)")
    played_tcp+=("$(watch_for_a_while)")
    down
    up "${own_streams[@]}"
    played+=("$(watch_for_a_while --direct)")
    down
  done
  cost_row "Direct downloads" got "a node over TCP" got_tcp
  cost_row "Direct downloads" got "one in shared memory" got_shared
  cost_row "Direct viewers" played "a node over TCP" played_tcp
  cost_row "Direct viewers" played "one in shared memory" played_shared
}

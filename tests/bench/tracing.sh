# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# What a trace costs while it is taken, by turns with the same work without one.

# Runs a command while the cluster is traced.
traced() {
  "$nadcast" trace --for $((${BENCH_SECONDS:-5} + 1)) -o "$work/trace.json" >/dev/null 2>&1 &
  local tracer=$!
  sleep 0.5
  "$@"
  wait "$tracer"
}

# Of the whole cluster, in nanoseconds.
cpu_in_a_while() {
  local before
  before=$(cpu_nanoseconds "${pids[@]}")
  sleep "${BENCH_SECONDS:-5}"
  echo $(($(cpu_nanoseconds "${pids[@]}") - before))
}

simulation_seconds() {
  local began=$EPOCHREALTIME
  "$nadcast" lab run "$@" --sim >/dev/null 2>&1
  since "$began"
}

# NAME WITH WITHOUT TARGET
ratio_row() {
  local -n with=$2 without=$3
  local run ratios=()
  for run in "${!with[@]}"; do ratios+=("$(calc %.3f "${with[run]} / ${without[run]}")"); done
  row "$1" "$(median "${ratios[@]}")" "target $4; runs: ${ratios[*]}"
}

# shellcheck disable=SC2034 # ratio_row reads the lists by their names.
tracing() {
  say "tracing: $runs turns with a trace and without"
  local run film pids load plain_rate=() traced_rate=() plain_cpu=() traced_cpu=() plain_time=() traced_time=()
  store_film "${own_streams[@]}"
  mkdir -p "$work/www"
  "$nadcast" get film -o "$work/www/film.mp4"
  film=$(destination film.mp4)
  for ((run = 0; run < runs; run++)); do
    plain_rate+=("$(range_rate "$film")")
    traced_rate+=("$(traced range_rate "$film")")
  done

  "$nadcast" load film --viewers 300 --ramp 10 --duration 580 >/dev/null 2>&1 &
  load=$!
  await status_is '.streams | length == 300'
  mapfile -t pids < <(processes)
  sleep 15 # For the players' buffers to fill.
  for ((run = 0; run < runs; run++)); do
    plain_cpu+=("$(cpu_in_a_while)")
    traced_cpu+=("$(traced cpu_in_a_while)")
  done
  kill "$load"
  down

  for ((run = 0; run < runs; run++)); do
    plain_time+=("$(simulation_seconds failover)")
    traced_time+=("$(simulation_seconds failover --trace "$work/trace.json")")
  done
  ratio_row "Traced: random ranges, as a share of untraced" traced_rate plain_rate "over 0.9"
  ratio_row "Traced: the cluster's CPU under 300 viewers" traced_cpu plain_cpu "under 1.1"
  ratio_row "Traced: the time of lab run failover --sim" traced_time plain_time "under 1.1"
}

# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# A cluster that starts, and then has nothing to do.

idle() {
  say "idle: $runs starts, then 20 s at rest"
  store_film
  local run began ready=() first=() pids before
  for ((run = 0; run < runs; run++)); do
    down
    began=$EPOCHREALTIME
    up
    ready+=("$(calc %.3f "$EPOCHREALTIME - $began")")
    first+=("$(first_segment_seconds film)")
  done
  down
  up
  mapfile -t pids < <(processes)
  sleep 3
  before=$(cpu_nanoseconds "${pids[@]}")
  sleep 20
  row "Ready after up" "$(median "${ready[@]}") s" "target 2 s; worst $(largest "${ready[@]}")"
  row "First segment after a start, curl's own start-up included" \
    "$(calc '%.0f ms' "$(median "${first[@]}") * 1000")" \
    "target 100 ms; worst $(calc %.0f "$(largest "${first[@]}") * 1000")"
  row "CPU of all ${#pids[@]} idle processes, of one core" \
    "$(calc '%.2f%%' "($(cpu_nanoseconds "${pids[@]}") - $before) / 20e7")" "target 3%"
  row "Resident memory of the largest" "$(memory VmRSS "${pids[@]}" | sort -g | tail -n 1) MB" "target 30 MB"
  down
}

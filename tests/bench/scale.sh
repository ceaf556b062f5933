# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# How time and memory grow with the titles, the disks, the viewers and a title's length.

# NAME UNIT USUAL TENFOLD
growth_row() { row "$1" "$3, $4 $2" "$(calc '%.1f times' "$4 / $3"); target at most 10"; }

# Ingest's output for one second of video is stored again and again, which spares starting it.
many_titles() {
  ffmpeg -v error -f lavfi -i testsrc2=s=160x90:d=1 -pix_fmt yuv420p "$work/second.mp4"
  "$build/bin/nadcast-ingest" 3<"$work/second.mp4" </dev/null >"$work/second.events"
  up_empty
  local from=1 to began put=() started=() memories=()
  for to in 1000 10000; do
    began=$EPOCHREALTIME
    curl -fsSL --no-progress-meter --parallel --parallel-max 8 -H "Authorization: Bearer $NADCAST_TOKEN" -X PUT \
      --data-binary "@$work/second.events" "$NADCAST_GATEWAY/api/titles/t[$from-$to]?mode=synthetic" >/dev/null
    put+=("$(calc %.1f "$(since "$began") + ${put[0]:-0}")")
    from=$((to + 1))
    time_starts
    [[ $("$nadcast" ls --json | jq length) == "$to" ]]
    started+=("$(median "${ready[@]}")")
    memories+=("$(memory_in_all VmHWM)")
  done
  down
  row "Ready with 10,000 titles" "${started[1]} s" "target 5 s"
  growth_row "1,000 and 10,000 titles: storing them" s "${put[@]}"
  growth_row "  ready" s "${started[@]}"
  growth_row "  memory" MB "${memories[@]}"
}

# Plays so many viewers of "film", and adds the cluster's processor time and memory to the lists.
measure_viewing() {
  local pids before
  mapfile -t pids < <(processes)
  "$nadcast" load film --viewers "$1" --ramp 20 --duration 45 --json >"$work/load.json" 2>/dev/null &
  sleep 25
  before=$(cpu_nanoseconds "${pids[@]}")
  sleep 15
  cpu+=("$(calc %.1f "($(cpu_nanoseconds "${pids[@]}") - $before) / 15e7")")
  memories+=("$(memory_in_all VmRSS)")
  wait $!
  jq -e --argjson all "$1" '.served == $all and .stalls == 0' "$work/load.json" >/dev/null ||
    say "the next figures are too low, as not all $1 played: $(jq -c '{served, waiting, refused, failed, stalls}' "$work/load.json")"
  down
}

many_disks() {
  local disks started=() cpu=() memories=()
  for disks in 8 80; do
    jq -n --argjson disks "$disks" '{version: 1, nodes: ([{name: "gateway", role: "gateway"}, {name: "manager", role: "filemanager"}]
      + [range(2) | {name: "net\(. + 1)", role: "network"}] + [range($disks) | {name: "nad\(. + 1)", role: "nad"}])}' >"$work/disks.json"
    store_film --config "$work/disks.json" "${own_streams[@]}"
    time_starts --config "$work/disks.json" "${own_streams[@]}"
    started+=("$(median "${ready[@]}")")
    measure_viewing 100
  done
  growth_row "8 and 80 disks: ready" s "${started[@]}"
  growth_row "  processor time for 100 viewers" "%" "${cpu[@]}"
  growth_row "  memory" MB "${memories[@]}"
}

many_viewers() {
  local count cpu=() memories=()
  for count in 100 1000; do
    store_film "${own_streams[@]}"
    measure_viewing "$count"
  done
  growth_row "100 and 1,000 viewers: processor time" "%" "${cpu[@]}"
  growth_row "  memory" MB "${memories[@]}"
}

# Adds a line to NAME.runs: the time of the put, that of the first segment, and the memory.
measure_title() {
  local began put first memory
  up_empty
  sync
  began=$EPOCHREALTIME
  "$nadcast" put "$work/$1.mp4" >/dev/null 2>&1
  put=$(since "$began")
  first=$(first_segment_seconds "$1")
  memory=$(memory_in_all VmHWM)
  echo "$put $first $memory" >>"$work/$1.runs"
  down
}

# NAME COLUMN
# shellcheck disable=SC2046 # One word for each.
median_of_runs() { median $(cut -d ' ' -f "$2" "$work/$1.runs"); }

long_titles() {
  local run
  make_video "$work/usual.mp4" 540 320x180 200
  make_video "$work/long.mp4" 5400 320x180 200
  for ((run = 0; run < runs; run++)); do
    measure_title usual
    measure_title long
  done
  rm "$work"/{usual,long}.mp4
  growth_row "Titles of 1.5 and 15 hours: put" s "$(median_of_runs usual 1)" "$(median_of_runs long 1)"
  growth_row "  first segment" s "$(median_of_runs usual 2)" "$(median_of_runs long 2)"
  growth_row "  memory" MB "$(median_of_runs usual 3)" "$(median_of_runs long 3)"
}

scale() {
  local part
  for part in many_titles many_disks many_viewers long_titles; do
    say "scale: ${part/_/ }"
    "$part"
  done
}

simulation() {
  say "simulation: $runs runs of sarhan-das"
  local run began speeds=() simulated
  simulated=$("$nadcast" lab run sarhan-das --sim --json 2>/dev/null | jq '.warmup_s + .duration_s')
  for ((run = 0; run < runs; run++)); do
    began=$EPOCHREALTIME
    "$nadcast" lab run sarhan-das --sim >/dev/null 2>&1
    speeds+=("$(calc %.0f "$simulated / $(since "$began")")")
  done
  row "lab run sarhan-das --sim, times real time" "$(median "${speeds[@]}")" "target 5000; runs: ${speeds[*]}"
}

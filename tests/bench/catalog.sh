# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# Many small files, and a catalog of 100,000 of them.

# Makes the folder, with 20,000 files of 1 kB whose names begin with the folder's.
make_small_files() {
  mkdir "$work/$1"
  head -c 20000000 /dev/urandom | split -b 1000 -d -a 5 - "$work/$1/$1-"
}

megabytes_on_disks() { du -sB1 "$work/cluster/disks" | awk '{ printf "%.1f", $1 / 1e6 }'; }

catalog() {
  say "catalog: 100,000 small files, $runs starts, and $runs failovers under 100 viewers"
  local part began rates=() size ready=() failovers=() run active load pids
  up_empty --set standby_managers=1
  for part in a b c d e; do
    make_small_files "$part"
    began=$EPOCHREALTIME
    "$nadcast" put --file "$work/$part" >/dev/null 2>&1
    rates+=("$(calc %.0f "20000 / $(since "$began")")")
    size=${size:-$(megabytes_on_disks)}
    rm -r "${work:?}/$part"
  done
  row "Files of 1 kB a second, from one put" "$(median "${rates[@]}")" "target 500; each 20,000: ${rates[*]}"
  row "On all disks, with the first 20,000" "$size MB" "target 100 MB"

  make_video "$work/film.mp4" 60 640x360 500
  "$nadcast" put "$work/film.mp4" >/dev/null
  time_starts --set standby_managers=1
  status_is '.titles == 100001'
  row "Ready after up, with 100,000 titles" "$(median "${ready[@]}") s" "target 5 s; worst $(largest "${ready[@]}")"

  "$nadcast" load film --viewers 100 --duration $((15 * runs + 10)) --json >"$work/load.json" 2>/dev/null &
  load=$!
  for ((run = 0; run < runs; run++)); do
    sleep 10
    active=$("$nadcast" status --json | jq '.nodes[] | select(.active) | .pid')
    kill -STOP "$active"
    began=$EPOCHREALTIME
    until curl -fsL -o /dev/null "$NADCAST_GATEWAY/watch/film.m3u8"; do ((${EPOCHREALTIME%.*} < ${began%.*} + 60)); done
    failovers+=("$(since "$began")")
    kill -KILL "$active"
  done
  wait "$load" || true
  row "Failover with them, until a newcomer is admitted" "$(median "${failovers[@]}") s" \
    "target 3 s; worst $(largest "${failovers[@]}")"
  row "Stalls of 100 viewers meanwhile" "$(jq .stalls "$work/load.json")" "target 0"
  mapfile -t pids < <(processes)
  row "Resident memory of the largest" "$(memory VmRSS "${pids[@]}" | sort -g | tail -n 1) MB" ""
  down
}

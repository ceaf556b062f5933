# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# The time and the memory of a put.

# By turns with the least that the job takes: remultiplexing, and writing as much as the shards hold.
put_time() {
  say "put-time: $runs turns of a 2 GB title"
  require_gigabytes 12
  make_gigabytes "$work/large.mp4" 2
  local run began coded_mb ours=() theirs=() ratios=()
  for ((run = 0; run < runs; run++)); do
    up_empty
    sync
    began=$EPOCHREALTIME
    "$nadcast" put "$work/large.mp4" >/dev/null 2>&1
    ours+=("$(since "$began")")
    await status_is '[.disks[].titles] | min == 1'
    sleep 1 # For the heartbeats.
    coded_mb=$("$nadcast" status --json | jq '[.disks[].used_bytes] | add / 1048576 | ceil')
    down
    rm -rf "$work/cluster"
    sync
    began=$EPOCHREALTIME
    ffmpeg -v error -i "$work/large.mp4" -c copy "$work/copy.mp4"
    rm "$work/copy.mp4" # Or it would be written out during the next step.
    dd if=/dev/zero of="$work/coded" bs=1M count="$coded_mb" conv=fdatasync status=none
    theirs+=("$(since "$began")")
    rm "$work/coded"
    ratios+=("$(calc %.2f "${ours[run]} / ${theirs[run]}")")
  done
  rm "$work/large.mp4"
  row "ffmpeg -c copy of 2 GB, and a synced write of $coded_mb MiB" "$(median "${theirs[@]}") s" "runs: ${theirs[*]}"
  row "put of the same" "$(median "${ours[@]}") s" "runs: ${ours[*]}"
  row "  as a multiple" "$(median "${ratios[@]}")" "target at most 2; runs: ${ratios[*]}"
}

# The peaks of the processes that handle a put, added up: the command, the network node, and its child.
put_memory() {
  local gigabytes=${BENCH_INGEST_GB:-10}
  require_gigabytes $((gigabytes * 4)) # The file, its spool, and its shards.
  say "put-memory: making and storing a $gigabytes GB file"
  make_gigabytes "$work/large.mp4" "$gigabytes"
  up_empty
  local networks disks began=$EPOCHREALTIME put child command=0 parser=0 network
  mapfile -t networks < <("$nadcast" status --json | jq '.nodes[] | select(.role == "network") | .pid')
  mapfile -t disks < <("$nadcast" status --json | jq '.nodes[] | select(.role == "nad" or .role == "storage") | .pid')
  "$nadcast" put "$work/large.mp4" >/dev/null &
  put=$!
  while kill -0 "$put" 2>/dev/null; do
    command=$(largest "$command" "$(memory VmHWM "$put" 2>/dev/null || true)")
    # By name, as a child that is still being spawned shows its parent's memory.
    for child in $(pgrep -x nadcast-ingest -P "${networks[0]},${networks[1]}"); do
      parser=$(largest "$parser" "$(memory VmHWM "$child" 2>/dev/null || true)")
    done
    sleep 0.05
  done
  wait "$put"
  network=$(memory VmHWM "${networks[@]}" | sort -g | tail -n 1)
  row "put of $(calc %.1f "$(stat -c %s "$work/large.mp4") / 1e9") GB: time" "$(calc '%.0f s' "$EPOCHREALTIME - $began")" ""
  row "  peak memory of command + network node + ingest" "$(calc '%.0f MB' "$command + $network + $parser")" \
    "target 300 MB; $command + $network + $parser"
  row "  peak memory of the largest disk process" "$(memory VmHWM "${disks[@]}" | sort -g | tail -n 1) MB" ""
  down
  rm "$work/large.mp4"
}

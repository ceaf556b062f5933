#!/usr/bin/env bash
# Prints the digest of each of a spread of simulated runs, which between them use every seam.
#
#   traces.sh MESSAGE_TRACE
set -euo pipefail
export program=${1:?give the message_trace program}

runs() {
  local seed set
  seq -f 'chaos %g' 1 60
  for set in 'source=mot disk_cache_mb=0 coordination=updates disk_order=edl' 'source=rot disk_cache_mb=0 coordination=updates' \
    'disk_order=step-sweep' 'unit_kb=2'; do
    for seed in 1 2 3 4; do echo "chaos $seed $set"; done
  done
  cat <<'RUNS'
sarhan-das 1 disks=12 videos=24 arrival_rate=0.3 hours=1 warmup_hours=0.25 titles.duration_s=600
sarhan-das 1 disks=12 videos=24 arrival_rate=0.3 hours=1 warmup_hours=0.25 titles.duration_s=600 policy=default
sarhan-das 1 disks=12 videos=24 arrival_rate=0.3 hours=1 warmup_hours=0.25 titles.duration_s=600 mos=mos2
cho-shin 1 nodes=16 clusters=2 videos=20 viewers=200
cho-shin 1 nodes=16 clusters=2 videos=20 viewers=400 rehearse=false replicate=true
curcio 1 technique=mot disks=16 users=50 file_rate=1 hours=0.05
curcio 1 technique=rot disks=16 users=50 file_rate=1 hours=0.05
imp 1 write_read_ratio=1 memory_mb=8 titles.duration_s=60 hours=0.002 streams=4
RUNS
}

# shellcheck disable=SC2016 # The inner shell expands these.
runs | xargs -L 1 -P "$(nproc)" bash -c 'result=$("$program" "$@") && echo "$*: $result"' bash | sort -V

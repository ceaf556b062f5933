# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# Random ranges of a title, by turns with nginx serving the same MP4.

# Debian's own settings for static files, less the access log. `site` is the rest of the http block.
start_nginx() {
  local port=$1 site=$2
  cat >"$work/nginx-$port.conf" <<EOF
worker_processes auto;
daemon off;
pid $work/nginx-$port.pid;
events { worker_connections 768; }
http {
  sendfile on;
  tcp_nopush on;
  access_log off;
  client_body_temp_path $work/t; proxy_temp_path $work/t; fastcgi_temp_path $work/t;
  uwsgi_temp_path $work/t; scgi_temp_path $work/t;
  $site
}
EOF
  nginx -e "$work/nginx.log" -c "$work/nginx-$port.conf" &
  curl -fs -o /dev/null --head --retry 10 --retry-connrefused "http://127.0.0.1:$port/film.mp4"
}

# SCRIPT FILE THREADS URL: two wrk processes, with 16 connections each. Prints bytes a second.
wrk_rate() {
  local script=$1 size threads=$3 url=$4 half
  size=$(stat -c %s "$2")
  for half in 0 1; do
    wrk -t "$threads" -c 16 -d "${BENCH_SECONDS:-5}s" -s "$here/$script.lua" "$url" -- "$size" "$half" &
  done | awk '$1 == "rate" { sum += $2; n++ } END { if (n != 2) exit 1; printf "%.0f", sum }'
}
range_rate() { wrk_rate random_range "$work/www/film.mp4" "${2:-1}" "$1"; }

# Stores a video as "film", gives nginx the same MP4, and sets `peer` to its URL there.
store_for_both() {
  rm -rf "$work/www"
  up_empty
  "$nadcast" put "$1" --name film >/dev/null
  mkdir -m 755 "$work/www"
  "$nadcast" get film -o "$work/www/film.mp4"
  chmod 644 "$work/www/film.mp4"
  down
  # The port that a cluster has just given up is a free one.
  local port=${NADCAST_GATEWAY##*:}
  start_nginx "$port" "server { listen 127.0.0.1:$port; root $work/www; }"
  peer=http://127.0.0.1:$port/film.mp4
  sync
}
stop_nginx() { xargs kill < <(cat "$work"/nginx-*.pid); }

# Sets `film` to its URL at one network node.
up_for_ranges() {
  up --set network_cache_mb=0 "$@"
  film=$(destination film.mp4)
}

# NAME RATES [PEER PEER_RATES TARGET]...: each ratio is of runs that were next to each other.
rate_row() {
  local -n ours=$2
  local at run ratios
  row "$1" "$(calc '%.2f GB/s' "$(median "${ours[@]}") / 1e9")" ""
  for at in $(seq 3 3 $#); do
    local -n theirs=${*:at+1:1}
    ratios=()
    for run in "${!ours[@]}"; do ratios+=("$(calc %.2f "${ours[run]} / ${theirs[run]}")"); done
    row "  as a share of ${*:at:1}" "$(median "${ratios[@]}")" "target ${*:at+2:1}; runs: ${ratios[*]}"
  done
}

# shellcheck disable=SC2034 # rate_row reads the lists by their names.
ranges() {
  say "ranges: $runs turns of nginx, the disks, TCP alone, memory, and two disks dead"
  local run peer film nginx=() disks=() tcp=() healthy=() degraded=() cached=()
  make_video "$work/film.mp4" 60
  store_for_both "$work/film.mp4"
  for ((run = 0; run < runs; run++)); do
    up_for_ranges --set shared_memory=false
    tcp+=("$(range_rate "$film")")
    down
    up_for_ranges
    disks+=("$(range_rate "$film")")
    down
    nginx+=("$(range_rate "$peer")")
    up_for_ranges --set network_cache_mb=512
    curl -fsS "$film" "$film" >/dev/null
    cached+=("$(range_rate "$film")")
    down

    up_for_ranges
    healthy+=("$(range_rate "$film")")
    "$nadcast" fault kill nad1 nad2 >/dev/null
    await status_is '[.disks[] | select(.state == "down")] | length == 2'
    degraded+=("$(range_rate "$film")")
    down
  done
  stop_nginx
  rate_row "Random 768 KiB ranges, 32 connections: nginx" nginx
  rate_row "From the disks, through one network node" disks nginx nginx 0.7
  rate_row "The same over TCP alone" tcp nginx nginx none
  rate_row "With two disks dead" degraded healthy healthy 0.9
  rate_row "From the network node's memory" cached nginx nginx 1.3
}

# Each connection is a viewer, admitted at its own place in the title. segments.lua has the same
# numbers and places.
segment_rate() {
  local folder viewer masters=()
  folder=$(destination film.m3u8)
  folder=${folder%/*/*/*}
  for ((viewer = 1; viewer <= 32; viewer++)); do
    masters+=("$folder/$viewer/$(((viewer - 1) * 112))000/master.m3u8")
  done
  curl -fsS --parallel --parallel-immediate "${masters[@]}" >/dev/null 2>&1
  wrk_rate segments "$work/www/film.mp4" 16 "$folder"
}

# shellcheck disable=SC2034 # rate_row reads the lists by their names.
segments() {
  say "segments: $runs turns of nginx, and of 32 viewers who fetch as fast as they can"
  local run peer nginx=() shared=() tcp=()
  require_gigabytes 6
  make_video "$work/hour.mp4" 360
  store_for_both "$work/hour.mp4"
  rm "$work/hour.mp4"
  for ((run = 0; run < runs; run++)); do
    up "${own_streams[@]}"
    shared+=("$(segment_rate)")
    down
    nginx+=("$(range_rate "$peer" 16)")
    up "${own_streams[@]}" --set shared_memory=false
    tcp+=("$(segment_rate)")
    down
  done
  stop_nginx
  rate_row "HLS segments to 32 viewers who run ahead, on one node" shared nginx nginx 0.7
  rate_row "The same over TCP alone" tcp nginx nginx none
}

# URL FILE...: takes the files out of the page cache, and then reads no range twice.
cold_rate() {
  local file
  for file in "${@:2}"; do dd if="$file" iflag=nocache count=0 status=none; done
  BENCH_SECONDS=2 wrk_rate distinct_ranges "$work/www/film.mp4" 1 "$1"
}

# shellcheck disable=SC2034 # rate_row reads the lists by their names.
cold() {
  say "cold: $runs turns of nginx and the disks, with nothing in the page cache"
  local run peer film nginx=() disks=() tcp=() one_at_a_time=()
  require_gigabytes 25
  make_gigabytes "$work/large.mp4" 6
  store_for_both "$work/large.mp4"
  rm "$work/large.mp4"
  for ((run = 0; run < runs; run++)); do
    up_for_ranges --set queue_depth=1
    one_at_a_time+=("$(cold_rate "$film" "$work"/cluster/disks/*/data)")
    down
    up_for_ranges
    disks+=("$(cold_rate "$film" "$work"/cluster/disks/*/data)")
    down
    nginx+=("$(cold_rate "$peer" "$work/www/film.mp4")")
    up_for_ranges --set shared_memory=false
    tcp+=("$(cold_rate "$film" "$work"/cluster/disks/*/data)")
    down
  done
  stop_nginx
  rate_row "Ranges that are not in the page cache: nginx" nginx
  rate_row "From the disks" disks nginx nginx 0.8
  rate_row "The same over TCP alone" tcp nginx nginx none
  rate_row "The same with queue_depth=1" one_at_a_time nginx nginx none
}

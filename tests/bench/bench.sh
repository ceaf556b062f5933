#!/usr/bin/env bash
# The figures in docs/performance.md. Run it as ./dev bench [throughput] [idle] [ingest].
set -euo pipefail
shopt -s inherit_errexit

here=$(dirname "$(readlink -f "$0")")
build=$1
shift
nadcast=$build/bin/nadcast
runs=${BENCH_RUNS:-5}
seconds=${BENCH_SECONDS:-5}

# Not /tmp if that is in memory, as the disks are to be on a real device.
work=$(mktemp -d -p "${TMPDIR:-/var/tmp}" nadcast-bench-XXXXXX)
chmod 755 "$work" # For nginx's workers.
export NADCAST_TOKEN=bench-$RANDOM$RANDOM$RANDOM NADCAST_GATEWAY
nginx_pid=

clean_up() {
  [[ -z $nginx_pid ]] || kill "$nginx_pid"
  "$nadcast" down --data "$work/cluster" 2>/dev/null || true
  rm -rf "$work"
}
trap clean_up EXIT

say() { echo "bench: $*" >&2; }
row() { printf '%-58s %14s   %s\n' "$@"; }
calc() { awk "BEGIN { printf \"$1\", $2 }"; }
median() { printf '%s\n' "$@" | sort -g | awk '{ v[NR] = $1 } END { print v[int((NR + 1) / 2)] }'; }
largest() { printf '%s\n' "$@" | sort -g | tail -n 1; }

up() {
  NADCAST_GATEWAY=$("$nadcast" up --detach --data "$work/cluster" --port 0 "$@")
  NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
}
down() { "$nadcast" down --data "$work/cluster"; }
destination() { curl -fsS -o /dev/null -w '%{redirect_url}' "$NADCAST_GATEWAY/watch/$1"; }

# Every node, and the supervisor.
processes() {
  local nodes
  nodes=$("$nadcast" status --json | jq '.nodes[].pid')
  echo "$nodes"
  ps -o ppid= -p "${nodes%%$'\n'*}" | tr -d ' '
}

# Of the processes given, in MB: FIELD is VmRSS for now, or VmHWM for the peak.
memory() {
  local field=$1 pid
  for pid in "${@:2}"; do
    awk -v field="$field:" '$1 == field { printf "%.1f\n", $2 * 1024 / 1e6 }' "/proc/$pid/status"
  done
}

cpu_nanoseconds() {
  local pid
  for pid in "$@"; do cat "/proc/$pid"/task/*/schedstat; done | awk '{ sum += $1 } END { printf "%.0f", sum }'
}

# 720p H.264 at 3 Mbit/s with AAC, the rate of Sarhan and Das's videos: ten seconds, repeated.
make_video() {
  local output=$1 repeats=$2
  [[ -f $work/clip.mp4 ]] ||
    ffmpeg -v error -f lavfi -i testsrc2=s=1280x720:r=30:d=10 -f lavfi -i sine=d=10 -c:v libx264 \
      -preset superfast -g 60 -b:v 3M -pix_fmt yuv420p -c:a aac "$work/clip.mp4"
  [[ -f $output ]] || ffmpeg -v error -stream_loop $((repeats - 1)) -i "$work/clip.mp4" -c copy "$output"
}

store_film() {
  make_video "$work/film.mp4" 60
  rm -rf "$work/cluster"
  up
  "$nadcast" put "$work/film.mp4" >/dev/null
}

# Installing Debian's package would start a server on port 80, so it is only unpacked.
find_nginx() {
  PATH=$PATH:/usr/sbin:$build/nginx/usr/sbin
  command -v nginx >/dev/null && return
  (cd "$work" && apt-get download -qq nginx 2>/dev/null && dpkg -x nginx_*.deb "$build/nginx")
}

# Debian's own settings for static files, less the access log.
start_nginx() {
  local port=$1
  cat >"$work/nginx.conf" <<EOF
worker_processes auto;
daemon off;
pid $work/nginx.pid;
events { worker_connections 768; }
http {
  sendfile on;
  tcp_nopush on;
  access_log off;
  client_body_temp_path $work/t; proxy_temp_path $work/t; fastcgi_temp_path $work/t;
  uwsgi_temp_path $work/t; scgi_temp_path $work/t;
  server { listen 127.0.0.1:$port; root $work/www; }
}
EOF
  nginx -e "$work/nginx.log" -c "$work/nginx.conf" &
  nginx_pid=$!
  curl -fs -o /dev/null --head --retry 10 --retry-connrefused "http://127.0.0.1:$port/film.mp4"
}

range_rate() {
  wrk -t 2 -c 32 -d "${seconds}s" -s "$here/random_range.lua" "$1" -- "$2" | awk '$1 == "rate" { print $2 }'
}

throughput() {
  say "throughput: $runs runs of $seconds s each, by turns with nginx"
  find_nginx
  # The port that a cluster has just given up is a free one.
  store_film
  local port=${NADCAST_GATEWAY##*:} size url run ours=() theirs=() ratios=()
  down
  up --set network_cache_mb=0
  mkdir -m 755 "$work/www"
  "$nadcast" get film -o "$work/www/film.mp4"
  chmod 644 "$work/www/film.mp4"
  size=$(stat -c %s "$work/www/film.mp4")
  start_nginx "$port"
  url=$(destination film.mp4)
  sync

  for ((run = 0; run < runs; run++)); do
    theirs+=("$(range_rate "http://127.0.0.1:$port/film.mp4" "$size")")
    ours+=("$(range_rate "$url" "$size")")
    ratios+=("$(calc %.2f "${ours[run]} / ${theirs[run]}")")
  done
  kill "$nginx_pid"
  nginx_pid=
  down
  row "Random 768 KiB ranges, 32 connections: nginx" "$(calc '%.2f GB/s' "$(median "${theirs[@]}") / 1e9")" ""
  row "The same from the disks (network_cache_mb=0)" "$(calc '%.2f GB/s' "$(median "${ours[@]}") / 1e9")" ""
  row "  as a share of nginx" "$(median "${ratios[@]}")" "target 0.4; runs: ${ratios[*]}"
}

# From the first request to the last byte of the first segment, by way of all that a player fetches.
first_segment_seconds() {
  local began=$EPOCHREALTIME master
  master=$(destination film.m3u8)
  curl -fsS "$master" "${master%/*}"/{0.m3u8,0/init.mp4,0/0.m4s} >/dev/null
  calc %.4f "$EPOCHREALTIME - $began"
}

idle() {
  say "idle: $runs starts, then 20 s at rest"
  store_film
  local run began ready=() first=() pids before
  for ((run = 0; run < runs; run++)); do
    down
    began=$EPOCHREALTIME
    up
    ready+=("$(calc %.3f "$EPOCHREALTIME - $began")")
    first+=("$(first_segment_seconds)")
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

# The peaks of the processes that handle a put, added up: the command, the network node, and its child.
ingest() {
  local gigabytes=${BENCH_INGEST_GB:-10}
  # The file, its spool, and its shards.
  if (($(df --output=avail -BG "$work" | tr -dc 0-9) < gigabytes * 4)); then
    say "ingest needs $((gigabytes * 4)) GB free in $work; set TMPDIR or BENCH_INGEST_GB"
    exit 1
  fi
  say "ingest: making and storing a $gigabytes GB file"
  make_video "$work/one.mp4" 1
  make_video "$work/large.mp4" $((gigabytes * 10 ** 9 / $(stat -c %s "$work/one.mp4") + 2))
  rm -rf "$work/cluster"
  up
  local networks disks began=$EPOCHREALTIME put child command=0 parser=0 network
  mapfile -t networks < <("$nadcast" status --json | jq '.nodes[] | select(.role == "network") | .pid')
  mapfile -t disks < <("$nadcast" status --json | jq '.nodes[] | select(.role == "nad" or .role == "storage") | .pid')
  "$nadcast" put "$work/large.mp4" >/dev/null &
  put=$!
  while kill -0 "$put" 2>/dev/null; do
    command=$(largest "$command" "$(memory VmHWM "$put" 2>/dev/null || true)")
    for child in $(pgrep -P "${networks[0]},${networks[1]}"); do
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
}

(($# > 0)) || set -- throughput idle ingest
for name in "$@"; do
  case $name in
    throughput) throughput ;;
    idle) idle ;;
    ingest) ingest ;;
    *)
      say "there is no row $name; there are throughput, idle and ingest"
      exit 2
      ;;
  esac
done

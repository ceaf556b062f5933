# shellcheck shell=bash
# What the rows of bench.sh share: its settings, a cluster, test videos, and arithmetic.

nadcast=${build:?}/bin/nadcast
runs=${BENCH_RUNS:-5}

# Not /tmp if that is in memory, as the disks are to be on a real device.
work=$(mktemp -d -p "${TMPDIR:-/var/tmp}" nadcast-bench-XXXXXX)
chmod 755 "$work" # For nginx's workers.
export NADCAST_TOKEN=bench-$RANDOM$RANDOM$RANDOM NADCAST_GATEWAY

clean_up() {
  jobs -p | xargs -r kill 2>/dev/null || true
  "$nadcast" down --data "$work/cluster" 2>/dev/null || true
  rm -rf "$work"
}
trap clean_up EXIT

say() { echo "bench: $*" >&2; }
row() { printf '%-58s %14s   %s\n' "$@"; }
calc() { awk "BEGIN { printf \"$1\", $2 }"; }
median() { printf '%s\n' "$@" | sort -g | awk '{ v[NR] = $1 } END { print v[int((NR + 1) / 2)] }'; }
total() { printf '%s\n' "$@" | awk '{ sum += $1 } END { printf "%.0f", sum }'; }
since() { calc %.3f "$EPOCHREALTIME - $1"; }
largest() { printf '%s\n' "$@" | sort -g | tail -n 1; }

# Repeats a command until it succeeds, for two minutes at most.
await() {
  local deadline=$((SECONDS + 120))
  until "$@"; do
    ((SECONDS < deadline)) || { say "gave up waiting for: $*" && exit 1; }
    sleep 0.2
  done
}
status_is() { "$nadcast" status --json | jq -e "$1" >/dev/null; }

up() {
  NADCAST_GATEWAY=$("$nadcast" up --detach --data "$work/cluster" --port 0 ${BENCH_SET:+--set "$BENCH_SET"} "$@")
  NADCAST_GATEWAY=${NADCAST_GATEWAY##* }
}
up_empty() { rm -rf "$work/cluster" && up "$@"; }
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

# Of all the cluster's processes.
memory_in_all() {
  local pids
  mapfile -t pids < <(processes)
  # shellcheck disable=SC2046 # One word for each.
  total $(memory "$1" "${pids[@]}")
}

require_gigabytes() {
  (($(df --output=avail -BG "$work" | tr -dc 0-9) >= $1)) ||
    { say "this needs $1 GB free in $work; set TMPDIR" && exit 1; }
}

# H.264 with AAC: ten seconds, repeated. By default 720p at 3 Mbit/s in all, the rate of Sarhan and
# Das's videos.
make_video() {
  local output=$1 repeats=$2 size=${3:-1280x720} kbit=${4:-3000}
  local clip=$work/clip-$kbit.mp4 video=$((kbit - 64))k
  [[ -f $clip ]] ||
    ffmpeg -v error -f lavfi -i "testsrc2=s=$size:r=30:d=10" -f lavfi -i sine=d=10 -c:v libx264 \
      -preset superfast -g 60 -b:v "$video" -minrate "$video" -maxrate "$video" -bufsize "$video" \
      -nal-hrd cbr -pix_fmt yuv420p -c:a aac -b:a 64k "$clip"
  [[ -f $output ]] || ffmpeg -v error -stream_loop $((repeats - 1)) -i "$clip" -c copy "$output"
}

make_gigabytes() {
  make_video "$work/one.mp4" 1
  make_video "$1" $(($2 * 10 ** 9 / $(stat -c %s "$work/one.mp4") + 2))
}

# Starts a new cluster that holds ten minutes as "film".
store_film() {
  make_video "$work/film.mp4" 60
  up_empty "$@"
  "$nadcast" put "$work/film.mp4" >/dev/null
}

# From the first request to the last byte of the first segment, by way of all that a player fetches.
first_segment_seconds() {
  local began=$EPOCHREALTIME master
  master=$(destination "$1.m3u8")
  curl -fsS "$master" "${master%/*}"/{0.m3u8,0/init.mp4,0/0.m4s} >/dev/null
  since "$began"
}

# Starts the cluster again, `runs` times, and leaves the times in `ready`.
time_starts() {
  local run began
  ready=()
  for ((run = 0; run < runs; run++)); do
    down
    began=$EPOCHREALTIME
    up "$@"
    ready+=("$(since "$began")")
  done
}

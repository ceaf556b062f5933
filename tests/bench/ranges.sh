# shellcheck shell=bash
# shellcheck disable=SC2154 # The settings are common.sh's.
# Random ranges of a title, by turns with nginx serving the same MP4.

# Installing Debian's package would start a server on port 80, so it is only unpacked.
find_nginx() {
  PATH=$PATH:/usr/sbin:$build/nginx/usr/sbin
  command -v nginx >/dev/null && return
  (cd "$work" && apt-get download -qq nginx 2>/dev/null && dpkg -x nginx_*.deb "$build/nginx")
}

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

# 16 connections to each of two URLs. Prints bytes a second.
range_rate() {
  local size seed=0 url
  size=$(stat -c %s "$work/www/film.mp4")
  for url in "$1" "${2:-$1}"; do
    wrk -t 1 -c 16 -d "${BENCH_SECONDS:-5}s" -s "$here/random_range.lua" "$url" -- "$size" $((++seed)) &
  done | awk '$1 == "rate" { sum += $2; n++ } END { if (n != 2) exit 1; printf "%.0f", sum }'
}

# The gateway gives each client the network node with the least load, so this has both.
find_film_urls() {
  mapfile -t urls < <({ destination film.mp4 && echo && destination film.mp4; } | sort -u)
  ((${#urls[@]} == 2))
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
  say "ranges: $runs turns of nginx, its proxy, the disks, memory, and two disks dead"
  find_nginx
  # The port that a cluster has just given up is a free one.
  store_film
  local port=${NADCAST_GATEWAY##*:} proxy_port run urls
  local direct=() proxied=() disks=() healthy=() degraded=() cached=()
  mkdir -m 755 "$work/www"
  "$nadcast" get film -o "$work/www/film.mp4"
  chmod 644 "$work/www/film.mp4"
  down
  start_nginx "$port" "server { listen 127.0.0.1:$port; root $work/www; }"
  up
  proxy_port=${NADCAST_GATEWAY##*:}
  down
  # Kept-alive connections and large buffers in memory, which the defaults lack.
  start_nginx "$proxy_port" "upstream files { server 127.0.0.1:$port; keepalive 32; }
    server { listen 127.0.0.1:$proxy_port; location / {
      proxy_pass http://files; proxy_http_version 1.1; proxy_set_header Connection '';
      proxy_buffers 16 64k; proxy_buffer_size 64k; proxy_max_temp_file_size 0; } }"
  sync

  for ((run = 0; run < runs; run++)); do
    proxied+=("$(range_rate "http://127.0.0.1:$proxy_port/film.mp4")")
    up --set network_cache_mb=0
    await find_film_urls
    disks+=("$(range_rate "${urls[@]}")")
    down
    direct+=("$(range_rate "http://127.0.0.1:$port/film.mp4")")
    up --set network_cache_mb=512
    await find_film_urls
    curl -fsS "${urls[@]}" "${urls[@]}" >/dev/null
    cached+=("$(range_rate "${urls[@]}")")
    down

    up --set network_cache_mb=0
    await find_film_urls
    healthy+=("$(range_rate "${urls[@]}")")
    "$nadcast" fault kill nad1 nad2 >/dev/null
    await status_is '[.disks[] | select(.state == "down")] | length == 2'
    degraded+=("$(range_rate "${urls[@]}")")
    down
  done
  kill "$(cat "$work/nginx-$port.pid")" "$(cat "$work/nginx-$proxy_port.pid")"
  rate_row "Random 768 KiB ranges, 32 connections: nginx" direct
  rate_row "nginx proxying to that" proxied
  rate_row "From the disks (network_cache_mb=0)" disks nginx direct 0.55 "the proxy" proxied 1
  rate_row "With two disks dead" degraded healthy healthy 0.8
  rate_row "From the network nodes' memory" cached nginx direct 0.95
}

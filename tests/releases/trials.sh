# shellcheck shell=bash disable=SC2154 # releases.sh sets old and new.
# The trials of releases.sh.

# What the release stored opens whole, and takes more.
try_stored() {
  local clusters
  for clusters in one two; do
    start "$old" "$clusters"
    stock "$old"
    if [[ $clusters == two ]]; then
      curl -fsS -o /dev/null -X POST -H "Authorization: Bearer $NADCAST_TOKEN" \
        "$NADCAST_GATEWAY/api/titles/film/demand?viewers=10"
      await '.replication.replicas == 1'
    fi
    contents "$old" >before.txt
    "$old/nadcast" ls --json >before.json
    stop

    start "$new" "$clusters"
    await '.health == "ok"'
    contents "$new" | diff before.txt -
    "$new/nadcast" ls --json | jq -e --slurpfile was before.json \
      'length == ($was[0] | length) and ([., $was[0]] | transpose | all(.[0] + .[1] == .[0]))' >/dev/null
    refused "already in use" "$new/nadcast" put --file numbers
    "$new/nadcast" put --file numbers --name removed >/dev/null
    "$new/nadcast" rm film
    discard
    say "stored, $clusters: opens whole"
  done
}

# The release's command works against a cluster of the present, which has all the JSON keys it had.
try_command() {
  local clusters programs
  for clusters in one two; do
    for programs in old new; do
      start "${!programs}" "$clusters"
      stock "$old"
      "$old/nadcast" get numbers -o - | cmp numbers -
      "$old/nadcast" ls --json >"$programs-ls.json"
      "$old/nadcast" status --json >"$programs-status.json"
      # Two releases may lay out the same upload in other boxes.
      contents "$old" packets >"$programs.txt"
      [[ $programs == new ]] || discard
    done
    diff old.txt new.txt
    keeps_keys old-ls.json new-ls.json
    keeps_keys old-status.json new-status.json

    "$old/nadcast" ls | grep '^film ' >/dev/null
    "$old/nadcast" status | grep '^health: ok' >/dev/null
    curl -fsSL -o /dev/null "$("$old/nadcast" link film 2>/dev/null)"
    refused "already in use" "$old/nadcast" put film.mp4
    refused "there is no title" "$old/nadcast" rm removed
    "$old/nadcast" fault kill nad1 >/dev/null 2>&1
    await '.health == "degraded"'
    "$old/nadcast" load film --viewers 4 --duration 5 --json >load.json 2>load.log
    check_load load.json
    "$old/nadcast" fault heal >/dev/null 2>&1
    await '.health == "ok"'
    "$old/nadcast" down --data data
    rm -rf data
    say "command, $clusters: works"
  done
}

try_upgrade() {
  upgrade one .
  upgrade two .
  upgrade two reverse
}

# upgrade one|two ORDER: replaces the programs under a running cluster, as a package does, and has
# its nodes restart one by one while viewers play. ORDER is a jq filter on the list of nodes.
upgrade() {
  local nodes node pid viewers
  rm -rf installed && mkdir installed && cp "$old"/nadcast* installed
  start installed "$1"
  stock "$old"
  contents "$old" >before.txt
  mapfile -t nodes < <("$old/nadcast" status --json | jq -r ".nodes | $2 | .[].name")

  "$old/nadcast" load film news --viewers 8 --ramp 2 --duration $((10 + 4 * ${#nodes[@]})) --json \
    >load.json 2>load.log &
  viewers=$!
  await '[.streams[] | select(.title == "film").viewers] | add >= 4'
  cp --remove-destination "$new"/nadcast* installed
  for node in "${nodes[@]}"; do
    pid=$(pid_of "$node")
    kill "$pid"
    await ".health == \"ok\" and any(.nodes[]; .name == \"$node\" and .pid != $pid)"
    [[ /proc/$(pid_of "$node")/exe -ef installed/nadcast ]] || fail "$node still runs the release"
    write_while_mixed "$node"
  done
  kill -0 "$viewers" 2>/dev/null || fail "the viewers left before the upgrade was over"
  wait "$viewers" || fail "the viewers failed: $(tail -n 1 load.log)"
  check_load load.json
  contents "$new" | diff before.txt -
  discard
  say "upgrade, $1, from ${nodes[0]} to ${nodes[-1]}: $(jq -r \
    '"\(.served) viewings, \(.stalls) stalls, \(.wrong_segments) wrong segments"' load.json)"
}

pid_of() {
  "$old/nadcast" status --json | jq -e --arg node "$1" '.nodes[] | select(.name == $node and .pid > 1).pid'
}

# Two puts, so that each of two clusters gets one.
write_while_mixed() {
  local name
  for name in "$1-a" "$1-b"; do
    "$old/nadcast" put --file news.ts --name "$name" >/dev/null
    refused "already in use" "$new/nadcast" put --file empty --name "$name"
    "$new/nadcast" get "$name" -o - | cmp news.ts -
  done
  "$old/nadcast" rm "$1-a"
  "$new/nadcast" rm "$1-b"
}

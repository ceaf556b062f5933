#!/usr/bin/env bash
# Keeps the import rule of docs/architecture.md. Prints each line that breaks it.
#
#   imports.sh ROOT
set -euo pipefail
cd "${1:?give the root of a checkout}"

# A folder may include itself, and those of a lower rank.
declare -A rank=([messages]=1 [config]=2 [actors]=3 [striping]=4 [media]=4 [http]=5 [nad_node]=6
  [filemanager]=6 [network_node]=6 [gateway]=6 [cluster]=7 [lab]=8 [cli]=9 [tests]=10)
hostless='^(striping|http|nad_node|filemanager|network_node|gateway)$'
of_a_host='^.(actors/(live|sim)/|boost/(asio|beast)|thread|sys/|(fstream|unistd.h|fcntl.h)>)'
status=0

includes=$(grep -rnE --include='*.[ch]pp' --include='*.[ch]' --include='*.cpp.in' '^#include ' \
  --exclude-dir=tests --exclude-dir='build*' --exclude-dir='.?*' .) ||
  { echo "there are no sources in $1" >&2 && exit 2; }

while IFS=: read -r file line header; do
  file=${file#./}
  header=${header#*include }
  from=${file%%/*}
  to=${header:1}
  to=${to%%/*}
  if [[ -z ${rank[$from]:-} ]]; then
    why="$from has no rank"
  elif [[ $header == *../* ]]; then
    why="name a header from the root"
  elif [[ $to != "$from" && ($header == \"* || -n ${rank[$to]:-}) ]] && ((${rank[$to]:-9} >= rank[$from])); then
    why="$from/ may not include $to/"
  elif [[ $header =~ ^.(caf/|zmq) && $file != actors/live/* ]]; then
    why="only the live host may know CAF and ZeroMQ"
  elif [[ $from =~ $hostless && $header =~ $of_a_host ]]; then
    why="a role acts only through its ports"
  elif [[ $from =~ $hostless && $header == '"config/config'* ]]; then
    why="a role sees only its own settings"
  elif [[ $file =~ ^striping/[^/]*$ && $header =~ ^.striping/.*/ ]]; then
    why="striping/ may not include its own folders"
  else
    continue
  fi
  echo "$file:$line: $why"
  status=1
done <<<"$includes"
exit "$status"

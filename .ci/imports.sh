#!/usr/bin/env bash
# Keeps the import rule of docs/architecture.md. Prints each line that breaks it.
#
#   imports.sh ROOT
set -euo pipefail
cd "${1:?give the root of a checkout}"

# A folder may include itself, and those of a lower rank.
declare -A rank=([messages]=1 [actors]=2 [striping]=3 [media]=3
  [nad_node]=4 [filemanager]=4 [gateway]=4 [lab]=5 [cli]=6 [tests]=7)
hostless='^(striping|nad_node|filemanager|gateway)$'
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
  else
    continue
  fi
  echo "$file:$line: $why"
  status=1
done <<<"$includes"
exit "$status"

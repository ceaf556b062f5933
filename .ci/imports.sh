#!/usr/bin/env bash
# Keeps the import rule of docs/architecture.md. Prints each line that breaks it.
#
#   imports.sh ROOT
set -euo pipefail
cd "${1:?give the root of a checkout}"

# A folder may include itself, and those of a lower rank.
declare -A rank=([messages]=1 [actors]=2 [striping]=3 [media]=3
  [nad_node]=4 [filemanager]=4 [gateway]=4 [lab]=5 [cli]=6 [tests]=7)
role_rank=4
status=0

while IFS=: read -r file line header; do
  header=${header#*include }
  from=${file%%/*}
  to=${header:1}
  to=${to%%/*}
  if [[ $header == \"* && $to != "$from" ]] && ((${rank[$to]:-9} >= rank[$from])); then
    why="$from/ may not include $to/"
  elif [[ $header =~ ^.(caf/|zmq) && $file != actors/live/* ]]; then
    why="only the live host may know CAF and ZeroMQ"
  elif ((rank[$from] == role_rank)) && [[ $header =~ ^.(actors/(live|sim)/|boost/(asio|beast)|thread|sys/) ]]; then
    why="a role acts only through its ports"
  else
    continue
  fi
  echo "$file:$line: $why"
  status=1
done < <(grep -rnsE --include='*.[ch]pp' --include='*.cpp.in' '^#include ' --exclude-dir=tests "${!rank[@]}")
exit "$status"

#!/usr/bin/env bash
# Has Spin search all states of a model. The model must hold, and must fail with each error that its
# "Planted errors:" line names.
set -euo pipefail

model=$(readlink -f "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

search() {
  spin "$@" -a "$model" >/dev/null
  gcc -O1 -w -DSAFETY -DMEMLIM=2048 -o pan pan.c
  ./pan -E -w22 -m2000000 >report || true
}

search
if ! grep -q 'errors: 0' report || grep -qE 'Search not completed|depth too small' report; then
  cat report
  exit 1
fi
echo "it holds in all $(awk '/states, stored/ {print $1}' report) states"

planted=$(sed -nE 's/.*Planted errors: ([A-Z_, ]+).*/\1/p' "$model" | tr -d ,)
[[ -n $planted ]] || { echo "it names no planted error"; exit 1; }
for error in $planted; do
  search "-D$error"
  grep -q 'assertion violated' report || { echo "$error was not found"; exit 1; }
  echo "$error is found"
done

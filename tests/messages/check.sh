#!/usr/bin/env bash
# Holds the schemas to fields.txt, which lists each field with its number, type, default and place.
# A new field is added there. No line may change or go, as programs and disks depend on it.
#
#   check.sh SCHEMAS
set -euo pipefail
list=$(dirname "$(readlink -f "$0")")/fields.txt
cd "${1:?give the folder of the schemas}"

capnp compile -ocapnp ./*.capnp | sed -E 's/import "[^"]*"\.//g; s/ +# / # /' | awk '
  /^ *}/ { depth--; next }
  / \{( #.*)?$/ { scope[++depth] = $1 ~ /^(struct|enum)$/ ? $2 : $1; next }
  depth > 0 && scope[1] != "IngestEvent" && / @[0-9]+[ ;]/ {
    for (level = 1; level <= depth; level++) if (scope[level] != "union") printf "%s.", scope[level]
    sub(/^ +/, "")
    print
  }' | LC_ALL=C sort |
  diff --old-line-format='changed or gone: %L' --new-line-format='not listed: %L' --unchanged-line-format='' "$list" -

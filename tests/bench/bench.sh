#!/usr/bin/env bash
# The figures in docs/performance.md. Run it as ./dev bench [ROW...].
set -euo pipefail
shopt -s inherit_errexit

here=$(dirname "$(readlink -f "$0")")
build=$1
shift
rows=(ranges segments cold direct viewers rush overload crowd put-time put-memory scale catalog simulation idle tracing)
(($# > 0)) || set -- "${rows[@]}"
for name in "$@"; do
  [[ " ${rows[*]} " == *" $name "* ]] || { echo "bench: there is no row $name, only ${rows[*]}" >&2 && exit 2; }
done

export build BENCH_SCRIPTS=$here
for part in common ranges direct viewers put scale catalog idle tracing; do
  # shellcheck disable=SC1090
  source "$here/$part.sh"
done
for name in "$@"; do "${name/-/_}"; done

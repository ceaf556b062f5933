#!/usr/bin/env bash
# Tries an earlier release against the present build. `./dev releases` builds both and runs this.
#
#   releases.sh OLD_BIN NEW_BIN [TRIAL...]
#
# OLD_BIN is build/bin in a checkout of that release, whose example configuration is used.
set -Eeuo pipefail
shopt -s inherit_errexit

old=$(readlink -f "${1:?give the folder of the programs of the release}")
new=$(readlink -f "${2:?give the folder of the present programs}")
shift 2
trials=("$@")
((${#trials[@]} > 0)) || trials=(stored command upgrade)
for trial in "${trials[@]}"; do
  [[ $trial =~ ^(stored|command|upgrade)$ ]] ||
    { echo "releases: there is no trial $trial, only stored, command and upgrade" >&2; exit 2; }
done

here=$(dirname "$(readlink -f "$0")")
work=$(mktemp -d)
cd "$work"
unset NADCAST_SECRET http_proxy
NADCAST_TOKEN=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
export NADCAST_TOKEN NADCAST_GATEWAY=http://127.0.0.1:1

# shellcheck source=tests/releases/common.sh
source "$here/common.sh"
# shellcheck source=tests/releases/trials.sh
source "$here/trials.sh"
trap clean_up EXIT
trap 'say "failed: $BASH_COMMAND"' ERR

make_inputs
for trial in "${trials[@]}"; do "try_$trial"; done
say "all is well"

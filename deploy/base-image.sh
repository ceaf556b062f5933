#!/usr/bin/env bash
# Makes a Docker base image from this machine's Debian sources, for an engine with no registry.
# Run it as root.
#
#   base-image.sh NAME [PACKAGE...]
set -euo pipefail

image=${1:?give the name of the image}
shift
# shellcheck disable=SC2016 # These are apt's variables.
sources=$(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' \
  'Origin: Debian' 'Identifier: Packages' | sort -u)
[[ -n $sources ]] || { echo "apt knows no Debian source; run apt-get update" >&2; exit 1; }

# A mirror may need this machine's proxy, or its rules for old release files. They are not left in
# the image.
options=$(apt-config dump | grep -iE '^Acquire::(Check-|https?::Proxy)' || true)

root=$(mktemp --suffix .tar)
trap 'rm -f "$root"' EXIT
# shellcheck disable=SC1091,SC2016
mmdebstrap --quiet --variant=apt --include="apt $*" --aptopt="${options:-APT::Quiet 1}" \
  --customize-hook='rm "$1/etc/apt/apt.conf.d/99mmdebstrap"' \
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
  --dpkgopt='path-exclude=/usr/share/locale/*' \
  "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" - <<<"$sources"
docker import "$root" "$image" >/dev/null

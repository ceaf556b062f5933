#!/usr/bin/env bash
# Runs clang-tidy on the sources that standard input lists, one on each line.
#
#   tidy.sh BUILD_FOLDER
#
# Nearly all of its time goes into the headers of libraries, so the sources of a target are read as
# one. Those whose private names clash are left for another turn. The price is that an unused
# using-declaration is seen only in the first source of each turn.
set -euo pipefail

export build=${1:?give the build folder}

# Clang rejects two operators of Cap'n Proto 0.9 as C++20. We use neither, so it gets a copy without.
export patched=$build/lint
mkdir -p "$patched"
grep -v '^inline bool operator.=(const char\* a, const Text::Builder' /usr/include/capnp/blob.h \
  >"$patched/blob.h"
jq -n --arg copy "$patched/blob.h" \
  '{version: 0, "use-external-names": false,
    roots: [{type: "file", name: "/usr/include/capnp/blob.h", "external-contents": $copy}]}' \
  >"$patched/overlay.json"

# It cannot read GCC's precompiled header either.
sed -E 's/ -Winvalid-pch -include [^ ]*cmake_pch.hxx//' "$build/compile_commands.json" >"$patched/compile_commands.json"

# CHECKS SOURCE...
tidy_as_one() {
  local checks=$1 main=$2 source others=()
  for source in "${@:3}"; do others+=(--extra-arg=-include "--extra-arg=$source"); done
  clang-tidy-19 -p "$patched" --quiet --checks="$checks" --vfsoverlay="$patched/overlay.json" \
    --extra-arg=-w --extra-arg=-ferror-limit=0 "${others[@]}" "$main" 2>&1 |
    { grep -v ' generated\.$' || true; }
  return "${PIPESTATUS[0]}"
}

tidy_target() {
  local together=("$@") later=() rest source errors status=0
  while ((${#together[@]} > 1)); do
    errors=$(tidy_as_one '-*,misc-unused-parameters' "${together[@]}" | grep clang-diagnostic-error) || break
    rest=()
    for source in "${together[@]}"; do
      if [[ $errors == *"$source:"* ]]; then later+=("$source"); else rest+=("$source"); fi
    done
    # Where the errors name no source, or all, the last one goes.
    if ((${#rest[@]} == 0)); then rest=("${later[-1]}") && unset 'later[-1]'; fi
    if ((${#rest[@]} == ${#together[@]})); then later+=("${rest[-1]}") && unset 'rest[-1]'; fi
    together=("${rest[@]}")
  done
  tidy_as_one -bugprone-suspicious-include "${together[@]}" || status=1
  ((${#later[@]} == 0)) || tidy_target "${later[@]}" || status=1
  return "$status"
}
export -f tidy_as_one tidy_target

# A line for each target, the largest first. Sources with flags of their own get their own line.
jq -Rrn --slurpfile commands "$patched/compile_commands.json" --arg root "$PWD" '
  ($commands[0] | map({key: .file, value: (.command | sub("\\.dir/.*"; ""))}) | from_entries) as $flags
  | [inputs | "\($root)/\(.)"] | group_by($flags[.] // .) | sort_by(-length)[] | map(@sh) | join(" ")' |
  xargs -L 1 -P "$(nproc)" bash -c 'tidy_target "$@"' bash

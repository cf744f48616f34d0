# shellcheck shell=bash
# Bash completion for mendfs. Its words come from `mendfs --help`, so they cannot go out of date.

_mendfs_subcommands() {
  "$@" --help 2>/dev/null | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\) .*/\1/p'
}

_mendfs() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local command=("${COMP_WORDS[0]}") choices prefix=""

  choices=$(_mendfs_subcommands "${command[@]}")
  while [[ -n $choices ]] && ((${#command[@]} < COMP_CWORD)); do
    grep -qxF -- "${COMP_WORDS[${#command[@]}]}" <<<"$choices" || return
    command+=("${COMP_WORDS[${#command[@]}]}")
    choices=$(_mendfs_subcommands "${command[@]}")
  done

  if [[ $word == -* ]]; then
    choices=$("${command[@]}" --help | grep -E '^  -' | grep -oE '^  [-a-z,]+' | tr ',' ' ')
  elif [[ $previous == -o ]]; then
    choices=$("${command[@]}" --help | sed -n '/^Mount options:/,/^$/s/^  \([a-z_]\+=\?\).*/\1/p')
    [[ $word != *,* ]] || prefix=${word%,*},
    compopt -o nospace 2>/dev/null
  elif [[ $previous == --layout || ${command[*]:1} == "layout show" ]]; then
    choices=$("${command[0]}" layout list --json | sed -n 's/.*"family": "\(.*\)".*/\1:/p')
    compopt -o nospace 2>/dev/null
  elif ((COMP_CWORD == ${#command[@]} + 1)); then
    [[ ${command[*]:1} != pace ]] || choices="scrub repair"
    [[ ${command[*]:1} != "domain policy" ]] || choices="spread local"
  fi
  mapfile -t COMPREPLY < <(compgen -P "$prefix" -W "$choices" -- "${word#"$prefix"}")
}

complete -o default -F _mendfs mendfs

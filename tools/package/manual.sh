#!/usr/bin/env bash
# Makes a manual page from Markdown. The page's title gives way to NAME and DESCRIPTION, and links to
# other pages become their text.
#
# usage: manual.sh NAME SECTION VERSION SOURCE OUTPUT
set -euo pipefail

declare -A summaries=(
  [mendfs]="a file system that stripes files over disks with locally recoverable codes"
  [mount.mendfs]="mount a mendfs volume for mount(8)"
  [fsck.mendfs]="check a mendfs volume for fsck(8)"
)
{
  printf '# NAME\n\n%s - %s\n\n# DESCRIPTION\n' "$1" "${summaries[$1]}"
  tail -n +2 "$4" | sed -zE 's/\[([^][]*)\]\([a-z]*(\.md)?(#[a-z-]*)?\)/\1/g'
  printf '\n# SEE ALSO\n\nmendfs(1), mount.mendfs(8), fsck.mendfs(8), and the pages in /usr/share/doc/mendfs/docs\n'
} | lowdown -s -Tman --out-no-smarty -M "title=${1^^}" -M "section=$2" -M "source=mendfs $3" | gzip -9n >"$5"

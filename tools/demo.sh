#!/usr/bin/env bash
# Builds mendfs, mounts a volume on scratch directories, pulls a disk, and watches it heal.
#
# usage: tools/demo.sh [--keep]     (--keep leaves the volume mounted)
set -euo pipefail
# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/prepare.sh"

readonly layout=lrc:6+2+2 disk_count=11 tree=/usr/include large_mib=1024

case "$*" in
  "") keep=false ;;
  --keep) keep=true ;;
  *)
    echo "usage: tools/demo.sh [--keep]" >&2
    exit 2
    ;;
esac

step() { printf '\n== %s\n' "$*"; }

die() {
  echo "demo: $*" >&2
  exit 1
}

mendfs() { "$root/build/mendfs" "$@"; }

# Prints a command, and runs it.
show() {
  echo "\$ $*"
  "$@"
}

tidy_up() {
  local code=$?
  if $keep && ((code == 0)); then return; fi
  [[ -z $reader ]] || wait "$reader" || true
  cd /
  if mountpoint -q "$scratch/mnt"; then
    mendfs unmount --force "$scratch/mnt" || fusermount3 -uz "$scratch/mnt"
  fi
  rm -rf --one-file-system "$scratch"
}

# Starts with empty caches, so that what is read comes from the disks.
remount() {
  show mendfs unmount mnt
  show mendfs mount volume mnt -o grace=3s
}

compare_everything() {
  cmp large mnt/large && diff -r --no-dereference "$tree" mnt/include
}

# Prints the state and the repair each time that they change, until the disk is rebuilt.
watch_repair() {
  local status line shown="" began=$SECONDS
  while ((SECONDS - began < 900)); do
    status=$(mendfs status mnt)
    line=$(sed -nE 's/^State +([a-z]+).*/\1:/p; s/^Repair +/repair /p' <<<"$status" | paste -sd ' ')
    [[ $line == "$shown" || $line == healthy:* ]] || printf '  %3d s  %s\n' $((SECONDS - began)) "$line"
    shown=$line
    if [[ $line == healthy:* && $status == *" missing "* ]]; then return; fi
    sleep 0.05
  done
  die "the volume did not heal"
}

step "Build"
install_packages "${build_packages[@]}"
configure build
compile build mendfs

[[ -r /dev/fuse && -w /dev/fuse ]] ||
  die "mounting takes access to /dev/fuse; load the fuse module, or give the container that device"
needed_mib=$((($(du -sm "$tree" | cut -f1) + large_mib) * 3 + 512))
(($(df -Pm "${TMPDIR:-/tmp}" | awk 'NR == 2 { print $4 }') > needed_mib)) ||
  die "${TMPDIR:-/tmp} lacks $needed_mib MiB of free space; set TMPDIR to somewhere that has it"
scratch=$(mktemp -d --tmpdir mendfs-demo.XXXXXX)
reader=""
trap tidy_up EXIT
cd "$scratch"
mapfile -t disks < <(seq -f 'disk%g' "$disk_count")
mkdir mnt "${disks[@]}"

step "Make a volume on $disk_count directories, one more than $layout needs"
show mendfs create volume "${disks[@]}" --layout "$layout"
show mendfs mount volume mnt -o grace=3s

step "Copy in a real tree and a file of $large_mib MiB"
head -c "${large_mib}M" /dev/urandom >large
show cp -R "$tree" mnt/include
show cp large mnt/large
remount
show mendfs status mnt

step "Pull a disk while every file is being read, and watch it heal"
compare_everything &
reader=$!
sleep 0.2
show rm -rf disk5
watch_repair
wait "$reader" || die "the reader met an error or a difference"
reader=""
echo "The reader saw no error, and no wrong byte."
show mendfs status mnt

step "Read every file again, from the disks that are left"
remount
compare_everything || die "the files differ"
echo "All $(find mnt -type f | wc -l) files are identical to their originals."

step "Check the volume"
show mendfs fsck mnt

if ! $keep; then
  step "Done; tidying up"
  exit 0
fi
step "The volume stays mounted. Things to try:"
cat <<EOF
  cd $(printf %q "$scratch"); PATH=$(printf %q "$root/build"):\$PATH
  mendfs status mnt --watch                   # live; keep it in another terminal
  mendfs map mnt/include/stdio.h              # which disks hold a file
  mv disk2 away; sleep 2; mendfs status mnt   # no spare is left, so repair waits
  mv away disk2                               # and the disk is taken in again
  mkdir disk12; mendfs disk replace mnt disk5 disk12
  shred -n1 -s 1M disk1/mendfs.data/*/*; mendfs scrub mnt
  mendfs unmount mnt && rm -rf $(printf %q "$scratch")   # when you are done
EOF

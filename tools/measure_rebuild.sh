#!/usr/bin/env bash
# Counts what rebuilding one disk reads, at the block devices: ext4 on one loop device a disk, with
# /usr/include and a file of 2 GiB, and cold caches. It needs root, and build/mendfs.
#
# usage: tools/measure_rebuild.sh SPEC SHARDS
set -euo pipefail

if (($# != 2)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]] || ((EUID != 0)); then
  echo "usage, as root: tools/measure_rebuild.sh SPEC SHARDS" >&2
  exit 2
fi
spec=$1 count=$2
mendfs=$(realpath "$(dirname "$0")/../build/mendfs")
scratch=$(mktemp -d --tmpdir mendfs-measure.XXXXXX)
disks=()

tidy_up() {
  if mountpoint -q mnt; then "$mendfs" unmount --force mnt; fi
  ((${#disks[@]} == 0)) || umount "${disks[@]}"
  rm -rf --one-file-system "$scratch"
}

# The bytes that the kernel has read from all the loop devices.
bytes_read() {
  local disk sectors sum=0
  for disk in "${disks[@]}"; do
    read -r _ _ sectors _ <"/sys/dev/block/$(mountpoint -d "$disk")/stat"
    sum=$((sum + sectors * 512))
  done
  echo "$sum"
}

cd "$scratch"
trap tidy_up EXIT
mkdir mnt
for disk in $(seq -f 'disk%g' "$count") new; do
  mkdir "$disk"
  truncate -s 4G "$disk.img"
  mkfs.ext4 -q "$disk.img"
  mount -o loop "$disk.img" "$disk"
  disks+=("$disk")
done
"$mendfs" create volume "${disks[@]:0:count}" --layout "$spec" >/dev/null
"$mendfs" mount volume mnt
cp -R /usr/include mnt/
head -c 2G /dev/urandom >mnt/large
"$mendfs" unmount mnt

umount "${disks[@]}"
disks=()
for disk in $(seq -f 'disk%g' 2 "$count") new; do
  mount -o loop "$disk.img" "$disk"
  disks+=("$disk")
done
before=$(bytes_read)
"$mendfs" disk replace volume disk1 new
read=$(($(bytes_read) - before))
rebuilt=$(find new/mendfs.data -type f -printf '%s\n' | awk '{ sum += $1 } END { print sum }')
awk -v read="$read" -v rebuilt="$rebuilt" \
  'BEGIN { printf "%.0f bytes read for %.0f rebuilt: %.2f for each\n", read, rebuilt, read / rebuilt }'

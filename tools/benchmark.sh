#!/usr/bin/env bash
# Installs what is missing, builds, and runs mendfs beside its peers. Needs root, 12 GiB of free
# memory and an otherwise idle machine. See docs/performance.md, or --help.
set -euo pipefail
# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/prepare.sh"

packages=(btrfs-progs dbench e2fsprogs fio libbenchmark-dev libboost-dev libisal-dev python3)
[[ " $* " != *" gluster "* ]] || packages+=(glusterfs-client glusterfs-server iproute2)
install_packages "${build_packages[@]}" "${packages[@]}"
configure build -DMENDFS_BENCHMARKS=ON >&2
compile build benchmarks >&2
exec python3 -B "$root/tools/bench/main.py" --build "$root/build" "$@"

#!/usr/bin/env bash
# Installs what is missing, builds, and makes a Debian package in build/.
set -euo pipefail
# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/prepare.sh"

install_packages "${build_packages[@]}" dpkg-dev file
configure build
for target in mendfs mendfs.1 mount.mendfs.8 fsck.mendfs.8; do compile build "$target"; done
(cd "$root/build" && umask 022 && cpack)
echo "Next: sudo apt install $(printf '%q ' "$root"/build/mendfs_*.deb)"

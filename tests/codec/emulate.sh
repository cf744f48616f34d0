#!/usr/bin/env bash
# Runs the kernel driver on an emulated CPU.
#
#   emulate.sh arm64 OUTPUT              cross-compiles the driver to OUTPUT, and expects NEON
#   emulate.sh x86-64 DRIVER CPU KERNEL  expects KERNEL on qemu's model CPU
set -euo pipefail

# A missing tool skips the test, except in CI, where a skip would go unnoticed.
need() {
  command -v "$1" >/dev/null && return
  echo "$1 is not installed (Debian package $2)"
  if [[ ${CI:-} == true ]]; then exit 1; fi
  exit 77
}

case $1 in
  arm64)
    need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
    need qemu-aarch64 qemu-user
    root=$(cd "$(dirname "$0")/../.." && pwd)
    aarch64-linux-gnu-g++ -std=c++20 -O2 -static -I "$root" -o "$2" \
      -Wall -Wextra -Wno-missing-field-initializers -Werror \
      "$root"/codec/transform.cpp "$root"/codec/kernels/{dispatch,neon,portable}.cpp \
      "$root"/tests/codec/kernel_driver.cpp
    exec qemu-aarch64 "$2" neon
    ;;
  x86-64)
    need qemu-x86_64 qemu-user
    exec qemu-x86_64 -cpu "$3" "$2" "$4"
    ;;
  *)
    echo "unknown architecture: $1" >&2
    exit 2
    ;;
esac

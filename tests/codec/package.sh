#!/usr/bin/env bash
# Installs the codec, and builds and runs the example in docs/codec.md against it.
#
# usage: package.sh BUILD_DIRECTORY
set -euo pipefail
manual=$(dirname "$0")/../../docs/codec.md
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# block LANGUAGE: the manual's fenced block in that language.
block() { sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/{//!p}" "$manual"; }

cmake --install "$1" --component codec --prefix "$scratch/prefix"
block cmake >"$scratch/CMakeLists.txt"
block cpp >"$scratch/example.cpp"
cmake -S "$scratch" -B "$scratch/build" -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" \
  -DCMAKE_CXX_FLAGS="-Wall -Wextra -Werror"
cmake --build "$scratch/build"
"$scratch/build/example" | diff <(block text) -

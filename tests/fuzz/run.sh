#!/bin/bash
# Fuzzes one target, such as "spec", on one core under ASan and UBSan. The corpus grows from run to
# run in build-fuzz/corpus/TARGET, and an input that fails is saved as build-fuzz/TARGET-crash-*.
set -euo pipefail

# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/../../tools/prepare.sh"

if (($# != 2)) || [[ ! -f $root/tests/fuzz/$1_fuzz.cpp || ! $2 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 TARGET SECONDS, where tests/fuzz/ has a TARGET_fuzz.cpp" >&2
  exit 2
fi
target=$1
programs=$root/build-fuzz/tests/fuzz
corpus=$root/build-fuzz/corpus/$target

# LLVM brings the symbolizer, without which a crash is reported as bare addresses.
install_packages "${build_packages[@]}" clang-19 libclang-rt-19-dev llvm-19
configure build-fuzz -DCMAKE_CXX_COMPILER=clang++-19 -DMENDFS_FUZZ=ON \
  -DMENDFS_SANITIZE=address,undefined
compile build-fuzz "${target}_fuzz"

mkdir -p "$corpus"
[[ ! -x $programs/${target}_seeds ]] || "$programs/${target}_seeds" "$corpus"
exec "$programs/${target}_fuzz" "$corpus" -max_total_time="$2" -timeout=120 -print_final_stats=1 \
  -artifact_prefix="$root/build-fuzz/$target-"

#!/bin/bash
# Fuzzes one target, such as "spec", or "all" in turn, on one core under ASan and UBSan. The corpus
# grows from run to run in build-fuzz/corpus/TARGET, and an input that fails is saved as
# build-fuzz/TARGET-crash-*. To repeat it, give that file to build-fuzz/tests/fuzz/TARGET_fuzz.
set -euo pipefail

# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/../../tools/prepare.sh"

known=()
targets=()
for file in "$root"/tests/fuzz/*_fuzz.cpp; do
  target=$(basename "$file" _fuzz.cpp)
  known+=("$target")
  [[ ${1-} != all && ${1-} != "$target" ]] || targets+=("$target")
done
if (($# != 2 || ${#targets[@]} == 0)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 TARGET SECONDS, where TARGET is one of: all ${known[*]}" >&2
  exit 2
fi
programs=$root/build-fuzz/tests/fuzz

# LLVM brings the symbolizer, without which a crash is reported as bare addresses.
install_packages "${build_packages[@]}" clang-19 libclang-rt-19-dev llvm-19
configure build-fuzz -DCMAKE_CXX_COMPILER=clang++-19 -DMENDFS_FUZZ=ON \
  -DMENDFS_SANITIZE=address,undefined

# Scratch volumes go in memory, where syncs are free. A target that fails cannot delete its own.
TMPDIR=$(mktemp -d -p /dev/shm 2>/dev/null || mktemp -d)
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT

for target in "${targets[@]}"; do
  compile build-fuzz "${target}_fuzz"
  corpus=$root/build-fuzz/corpus/$target
  mkdir -p "$corpus"
  [[ ! -x $programs/${target}_seeds ]] || "$programs/${target}_seeds" "$corpus"
  # No input is more than a few blocks long, so a large allocation means that a length was trusted.
  MENDFS_FUZZ_SEEDS=$corpus "$programs/${target}_fuzz" "$corpus" -max_total_time="$2" -timeout=120 \
    -malloc_limit_mb=256 -print_final_stats=1 -artifact_prefix="$root/build-fuzz/$target-"
done

#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests: plainly, under AddressSanitizer with
# UndefinedBehaviorSanitizer, and the threaded ones under ThreadSanitizer.
#
# usage: tools/test.sh [plain] [address] [thread]     (all three by default)
set -euo pipefail
# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/prepare.sh"

# run_suite DIRECTORY SANITIZERS [CTEST_ARGUMENT...]
run_suite() {
  configure "$1" -DMENDFS_TESTS=ON -DMENDFS_WERROR=ON -DMENDFS_SANITIZE="$2"
  compile "$1"
  ctest --test-dir "$root/$1" --parallel "$(nproc)" --output-on-failure --no-tests=error "${@:3}"
}

suites=("$@")
(($# > 0)) || suites=(plain address thread)
for suite in "${suites[@]}"; do
  if [[ ! $suite =~ ^(plain|address|thread)$ ]]; then
    echo "usage: tools/test.sh [plain] [address] [thread]" >&2
    exit 2
  fi
done

cross_compiler=()
[[ $(uname -m) == aarch64 ]] || cross_compiler=(g++-aarch64-linux-gnu)
install_packages "${build_packages[@]}" acl attr e2fsprogs git libgtest-dev mount qemu-user rsync sqlite3 \
  "${cross_compiler[@]}"

for suite in "${suites[@]}"; do
  echo "== Tests: $suite"
  case $suite in
    plain) run_suite build "" ;;
    address) run_suite build-address address,undefined ;;
    thread) run_suite build-thread thread --label-regex threaded ;;
  esac
done

#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests: plainly, under AddressSanitizer with
# UndefinedBehaviorSanitizer, and the threaded ones under ThreadSanitizer.
#
# usage: tools/test.sh [plain] [address] [thread]     (plain by default)
set -euo pipefail
# shellcheck source=tools/prepare.sh
source "$(dirname "$0")/prepare.sh"

# These add breadth or bulk and no code of their own, and would double the sanitizers' time.
bulk='ListedLayout|EveryFamily\.Repairs|Space\.(AtFourFifths|SmallFiles)|Programs\.|Sabotaged'
bulk+='|LosingDisks.*(lrc|ledc)|LivePool\.(Mixed|AnLedc)'
bulk+='|Installed\.ThePackage|SpareSpace\.ALostDisk'
# A sanitizer needs address space and descriptors of its own, which these take from the daemon.
bulk+='|Stopping\.WithNo'
# These repeat, from one thread, calls that other tests make from many.
serial='APowerCutAtAnyStep|SplitPool|Space\.|LosingDisks|PlantedFault'
serial+='|Installed\.|Manual\.|RealMount\.(AnEncrypted|Exfat)|Streaming\.ASequential|RebuildingATamoBarg'
# These bound simulated times. Under ThreadSanitizer, time is real.
simulated='StalledDisks\.|Backlog\.|Checkpoints\.CommitsGoOn'

# Freed memory is held back to catch its use. The usual 256 MiB cost a third of the time in page faults.
export ASAN_OPTIONS=quarantine_size_mb=32${ASAN_OPTIONS:+:$ASAN_OPTIONS}

# run_suite DIRECTORY SANITIZERS TARGET [CTEST_ARGUMENT...]
run_suite() {
  configure "$1" -DMENDFS_TESTS=ON -DMENDFS_WERROR=ON -DMENDFS_SANITIZE="$2"
  compile "$1" "$3"
  ctest --test-dir "$root/$1" --parallel "$(nproc)" --output-on-failure --no-tests=error "${@:4}"
}

suites=("$@")
(($# > 0)) || suites=(plain)
for suite in "${suites[@]}"; do
  if [[ ! $suite =~ ^(plain|address|thread)$ ]]; then
    echo "usage: tools/test.sh [plain] [address] [thread]" >&2
    exit 2
  fi
done

cross_compiler=()
[[ $(uname -m) == aarch64 ]] || cross_compiler=(g++-aarch64-linux-gnu)
install_packages "${build_packages[@]}" acl attr dpkg-dev e2fsprogs exfat-fuse exfatprogs file git \
  libboost-context-dev libgtest-dev mount ntfs-3g openssh-sftp-server qemu-user rsync sqlite3 sshfs \
  "${cross_compiler[@]}"

for suite in "${suites[@]}"; do
  echo "== Tests: $suite"
  case $suite in
    plain) run_suite build "" all ;;
    address)
      MENDFS_TEST_CRASHES=${MENDFS_TEST_CRASHES:-200} MENDFS_TEST_HISTORIES=${MENDFS_TEST_HISTORIES:-20} \
        run_suite build-address address,undefined all --exclude-regex "$bulk"
      ;;
    thread)
      run_suite build-thread thread threaded_tests --label-regex threaded --exclude-regex "$bulk|$serial|$simulated"
      ;;
  esac
done

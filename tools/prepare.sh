# shellcheck shell=bash
# Sourced by the other scripts: installs missing Debian packages, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# shellcheck disable=SC2034  # For the scripts that source this.
build_packages=(
  cmake fuse3 g++ lowdown ninja-build pkg-config
  libboost-dev libcli11-dev libfmt-dev libfuse3-dev libspdlog-dev libsqlite3-dev libssl-dev
  libxxhash-dev nlohmann-json3-dev
)

# install_packages PACKAGE...
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; going on in the hope that it has: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure DIRECTORY [CMAKE_ARGUMENT...]
configure() {
  local directory=$root/$1 generator=()
  [[ -f $directory/CMakeCache.txt ]] || generator=(-G Ninja)
  cmake -S "$root" -B "$directory" "${generator[@]}" --log-level=WARNING "${@:2}"
}

# compile DIRECTORY [TARGET]
compile() {
  cmake --build "$root/$1" --parallel "$(nproc)" --target "${2:-all}"
}

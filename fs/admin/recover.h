#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fs/options.h"

namespace mendfs::fs {

struct Recovery {
  std::size_t disks_found = 0;
  std::size_t disks = 0;
  std::uint64_t inodes = 0;
  /// What to do about disks that were named, and are kept out.
  std::vector<std::string> advice;

  /// Where a history on the disks ends.
  struct State {
    /// For Options::state.
    std::string name;
    /// In seconds since 1970.
    std::int64_t written_at = 0;
    bool is_chosen = false;
  };
  /// Newest first. Only a read-only recovery lists them.
  std::vector<State> states;
};

/// Makes a new VOLUME directory from the metadata on `disks`, which may have any paths now. With
/// Options::read_only it writes to no disk, and nor will that VOLUME.
Recovery recover_volume(const std::filesystem::path& volume_path,
                        const std::vector<std::filesystem::path>& disks, Options options = {});

}  // namespace mendfs::fs

#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "fs/volume.h"

namespace mendfs::testing {

/// One change to a volume's disks or layouts, as a command would make it.
struct Reshaping {
  enum class Kind { kVolumeLayout, kFileLayout, kGrow, kRemove, kDomains };
  static constexpr std::size_t kKinds = 5;

  Kind kind = Kind::kVolumeLayout;
  codec::Layout layout;
  /// Picks the file, the disk or the domains.
  std::uint64_t choice = 0;
  bool has_begun = false;

  [[nodiscard]] std::string text() const;

  /// It may leave the moving of data to the background, and may be called again.
  void carry_out(fs::Volume& volume, const std::function<std::filesystem::path()>& fresh_disk);
};

/// By the weakest layout that is in use.
[[nodiscard]] std::size_t losses_survived(fs::Volume& volume);

/// A line for each thing that shows a move to have been left half done.
[[nodiscard]] std::string unfinished_moves(fs::Volume& volume);

}  // namespace mendfs::testing

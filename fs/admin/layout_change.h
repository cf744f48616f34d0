#pragma once

#include <map>
#include <optional>

#include "backend/runtime/progress.h"
#include "fs/volume.h"

namespace mendfs::fs {

/// The layouts of a file, or of all files below a directory.
struct LayoutUsage {
  Code wanted;
  enum class Source { kVolume, kDirectory, kOwn } source = Source::kVolume;
  /// Stored bytes, by their current layout. Bytes that clones share count once for each.
  std::map<std::uint32_t, std::uint64_t> stored_bytes;
  /// The part that is not in the layout that its file wants.
  std::uint64_t bytes_to_recode = 0;
  /// The part in files that would follow a new layout that was set here.
  std::map<std::uint32_t, std::uint64_t> following_bytes;
  /// Some of the inodes below that have a layout of their own.
  std::vector<meta::InodeId> exceptions;
};

/// For the root this reads the catalogue's totals. Elsewhere it walks the files, a few at a time.
[[nodiscard]] LayoutUsage measure_layouts(Volume& volume, meta::InodeId inode,
                                          const Progress& progress);

/// Gives a file or directory a layout, or with none has it follow its directory again. The data is
/// left to the Recoder. If the disks are too few or too full, this throws the shortfall and changes
/// nothing.
void change_layout(Volume& volume, meta::InodeId inode, const std::optional<codec::Layout>& layout,
                   const Progress& progress);

/// Returns once the data in or below `inode` is in the layout that it wants. Throws the reason if
/// re-coding is blocked.
void finish_recoding(Volume& volume, const Progress& progress,
                     meta::InodeId inode = meta::InodeId::kRoot);

}  // namespace mendfs::fs

#pragma once

#include "fs/options.h"
#include "fs/state/metadata.h"
#include "fs/state/write_access.h"

// What the calls on names, contents and attributes have in common.

namespace mendfs::fs {

/// What a new inode with its name, or an attribute, adds to the metadata at most, besides its text.
inline constexpr std::uint64_t kRowBytes = 384;

/// Throws Error(ESTALE) if there is no such inode.
[[nodiscard]] meta::Inode existing_inode(const State& state, meta::InodeId id);

/// Like existing_inode(), but also throws unless it is a regular file.
[[nodiscard]] meta::Inode existing_file(const State& state, meta::InodeId id);

/// How many of a file's extents a call looks at under one hold of the lock.
inline constexpr std::size_t kExtentsAtOnce = 1024;

/// The bytes of a range of a regular file that are not holes. Over many extents it releases the
/// lock now and then, so call it before reading anything else. The count is right on return.
[[nodiscard]] std::uint64_t count_data(Metadata::Lock& state, meta::InodeId id, Range range);

/// Makes a hole where a regular file has `bytes` of data. The caller stores `inode`.
void punch_hole(State& state, meta::Inode& inode, Range range, std::uint64_t bytes);

/// Updates the access time of an inode that has been read, as the options say.
struct AccessTimeUpdater {
  const LiveOptions& options;
  const WriteAccess& access;

  void note_read(State& state, const meta::Inode& inode) const;
};

}  // namespace mendfs::fs

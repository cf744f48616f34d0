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

/// Makes a hole in a regular file. The caller stores `inode`.
void punch_hole(State& state, meta::Inode& inode, Range range);

/// Sets the size of a regular file. The caller stores `inode`.
void resize(State& state, meta::Inode& inode, std::uint64_t size);

/// Updates the access time of an inode that has been read, as the options say.
struct AccessTimeUpdater {
  const LiveOptions& options;
  const WriteAccess& access;

  void note_read(State& state, const meta::Inode& inode) const;
};

}  // namespace mendfs::fs

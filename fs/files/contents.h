#pragma once

#include <cstdint>
#include <span>

#include "fs/store/store.h"

namespace mendfs::fs {

/// Throws Error(ESTALE) if there is no such inode.
[[nodiscard]] meta::Inode existing_inode(const State& state, meta::InodeId id);

/// Sets the size of a regular file. The caller stores `inode`.
void resize(State& state, meta::Inode& inode, std::uint64_t size);

/// The bytes of regular files. Any thread may call it; failures throw Error.
class Contents {
 public:
  explicit Contents(Store& store) : store_(&store) {}

  /// Fills `out`, or as much of it as the file reaches, and returns that length. Right bytes or
  /// EIO.
  [[nodiscard]] std::size_t read(meta::InodeId id, std::uint64_t offset,
                                 std::span<std::uint8_t> out) const;

  /// Buffers all of `bytes`, or none. Waits while the buffers are full.
  void write(meta::InodeId id, std::uint64_t offset, ByteView bytes) const;

 private:
  Store* store_;
};

}  // namespace mendfs::fs

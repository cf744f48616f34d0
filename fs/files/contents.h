#pragma once

#include <cstdint>
#include <span>

#include "fs/files/read_ahead.h"
#include "fs/store/store.h"

namespace mendfs::fs {

/// The bytes of regular files. Any thread may call it; failures throw Error.
class Contents {
 public:
  explicit Contents(Store& store) : store_(&store), read_ahead_(store) {}

  /// Fills `out`, or as much of it as the file reaches, and returns that length. Right bytes or
  /// EIO. Unless `is_access`, the access time stays.
  [[nodiscard]] std::size_t read(meta::InodeId id, std::uint64_t offset,
                                 std::span<std::uint8_t> out, bool is_access = true) const;

  /// Buffers all of `bytes`, or none. Waits while the buffers are full.
  void write(meta::InodeId id, std::uint64_t offset, ByteView bytes) const;

 private:
  Store* store_;
  mutable ReadAhead read_ahead_;
};

}  // namespace mendfs::fs

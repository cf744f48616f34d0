#pragma once

#include <cstdint>
#include <span>

#include "backend/runtime/scheduler.h"
#include "fs/commit/admission.h"
#include "fs/files/inodes.h"
#include "fs/files/read_ahead.h"

namespace mendfs::fs {

/// The bytes of regular files. Any thread may call it; failures throw Error.
class Contents {
 public:
  Contents(Metadata& metadata, const backend::Pool& pool, const WriteAccess& access,
           Admission& admission, const AccessTimeUpdater& access_times, Scheduler& scheduler)
      : metadata_(metadata),
        pool_(pool),
        access_(access),
        admission_(admission),
        access_times_(access_times),
        scheduler_(scheduler),
        read_ahead_(metadata, pool) {}

  /// Fills `out` up to the end of the file, and returns the length read. It throws EIO rather than
  /// return wrong bytes. Only with `is_access` is the access time updated.
  [[nodiscard]] std::size_t read(meta::InodeId id, std::uint64_t offset,
                                 std::span<std::uint8_t> out, bool is_access = true) const;

  /// Buffers all of `bytes`, or none. Waits while the buffers are full.
  void write(meta::InodeId id, std::uint64_t offset, ByteView bytes) const;

 private:
  struct Snapshot;

  [[nodiscard]] Snapshot take_snapshot(meta::InodeId id, std::uint64_t offset, std::size_t length,
                                       bool is_access = false) const;
  /// False if some of the bytes cannot be decoded.
  [[nodiscard]] bool read_snapshot(ReadAhead::Stream* stream, const Snapshot& snapshot,
                                   std::uint64_t offset, std::span<std::uint8_t> out) const;

  Metadata& metadata_;
  const backend::Pool& pool_;
  const WriteAccess& access_;
  Admission& admission_;
  const AccessTimeUpdater& access_times_;
  Scheduler& scheduler_;
  mutable ReadAhead read_ahead_;
};

}  // namespace mendfs::fs

#pragma once

#include <cstdint>

#include "fs/commit/admission.h"
#include "fs/files/inodes.h"

namespace mendfs::fs {

/// Programs such as qemu count on holes being aligned, as they are on ext4.
inline constexpr std::uint64_t kHoleBytes = 4096;

/// A byte of a file.
struct Offset {
  meta::InodeId inode{};
  std::uint64_t at = 0;
};

/// The calls that map, clear and share ranges of regular files without touching their bytes. Any
/// thread may call it. Each call is atomic, and throws Error with the errno.
class Ranges {
 public:
  Ranges(Metadata& metadata, const WriteAccess& access, Admission& admission,
         const AccessTimeUpdater& access_times, FreeSpace& free_space, Committer& committer)
      : metadata_(metadata),
        access_(access),
        admission_(admission),
        access_times_(access_times),
        free_space_(free_space),
        committer_(committer) {}

  /// The first hole at or after `from`. A file ends in one that reaches to kEndOfFile. Holes are
  /// made of whole blocks of kHoleBytes.
  [[nodiscard]] Range next_hole(Offset from) const;

  /// Like next_hole(), it throws ENXIO at or past the end of the file.
  [[nodiscard]] bool is_in_hole(Offset at) const;

  /// fallocate(2). It reserves nothing: it checks that the holes in the range would fit now.
  void allocate(Offset from, std::uint64_t length, int mode) const;

  /// Makes up to `length` bytes at `to` the same as those at `from`, by sharing what is stored.
  /// Returns how many, which is 0 only at the end of the source.
  [[nodiscard]] std::uint64_t clone(Offset from, Offset to, std::uint64_t length) const;

 private:
  Metadata& metadata_;
  const WriteAccess& access_;
  Admission& admission_;
  const AccessTimeUpdater& access_times_;
  FreeSpace& free_space_;
  Committer& committer_;
};

}  // namespace mendfs::fs

#pragma once

#include <cstdint>

#include "backend/segment/placement.h"
#include "fs/directory/volume_directory.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// What a call is about to add to the buffers.
struct Claim {
  std::uint64_t data_bytes = 0;
  std::uint64_t metadata_bytes = 0;
  /// The file that the data belongs to, which decides its layout.
  meta::InodeId file = meta::InodeId::kRoot;
};

/// Decides whether changes fit, on the disks and beside the database. Any thread may call it.
class FreeSpace {
 public:
  FreeSpace(Metadata& metadata, backend::Pool& pool, const VolumeDirectory& directory)
      : metadata_(metadata), pool_(pool), directory_(directory) {}

  struct Figures {
    std::uint64_t total_bytes = 0;
    /// What can be written without garbage collection, beyond what is buffered.
    std::uint64_t unused_bytes = 0;
    std::uint64_t reclaimable_bytes = 0;
    /// What can be written in all.
    std::uint64_t free_bytes = 0;
  };

  /// In bytes of data, in the layout that `inode` wants. With `afresh`, the disks are measured
  /// unless that was done a moment ago.
  [[nodiscard]] Figures figures(meta::InodeId inode = meta::InodeId::kRoot, bool afresh = true);

  /// Whether `claim` is known to fit. Throws Error(EIO) if too few disks take writes.
  [[nodiscard]] bool fits(const Metadata::Lock& state, Claim claim);

  /// Measures the free space afresh, and returns whether `claim` fits. No lock may be held.
  [[nodiscard]] bool measure_for(Claim claim);
  [[nodiscard]] bool fits_beside_database(const Metadata::Lock& state, Claim claim) const;

 private:
  /// The free space for one layout.
  struct Estimate {
    backend::Capacity capacity;
    /// The larger allowance of a call that adds only metadata.
    std::uint64_t free_for_metadata = 0;
    bool takes_writes = false;
  };

  void measure();
  [[nodiscard]] const Estimate& estimate(const Metadata::Lock& state, const Code& code);
  /// The fraction of the free space that the buffers and `claim` take. More than 1 does not fit.
  [[nodiscard]] double share_taken(const Metadata::Lock& state, Claim claim);
  [[nodiscard]] bool fits_as_measured(const Metadata::Lock& state, Claim claim);

  Metadata& metadata_;
  backend::Pool& pool_;
  const VolumeDirectory& directory_;

  /// The metadata lock guards these.
  backend::ByCode<Estimate> estimates_;
  /// The generations of the pool and of the segments for which `estimates_` is valid.
  std::pair<std::uint64_t, std::uint64_t> generations_;
  Clock::time_point measured_at_;
  std::uint64_t database_bytes_ = 0;
  std::uint64_t free_beside_database_ = 0;
};

}  // namespace mendfs::fs

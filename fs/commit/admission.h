#pragma once

#include "fs/commit/commit_timer.h"
#include "fs/commit/free_space.h"

namespace mendfs::fs {

/// The gate that every change to a file passes. It refuses what cannot be stored, and holds writers
/// back while the buffers are full. Any thread may call it, with no lock held.
class Admission {
 public:
  /// `reclaim` collects garbage for a writer that is out of space, and returns whether it made
  /// progress.
  Admission(Metadata& metadata, const WriteAccess& access, const LiveOptions& options,
            FreeSpace& free_space, Committer& committer, CommitTimer& timer,
            std::function<bool()> reclaim)
      : metadata_(metadata),
        access_(access),
        options_(options),
        free_space_(free_space),
        committer_(committer),
        timer_(timer),
        reclaim_(std::move(reclaim)) {}

  /// Waits until `claim` fits in the buffers and on the disks, counts its metadata, and returns the
  /// lock under which to add it. Throws ENOSPC or EIO if it could not be committed.
  [[nodiscard]] Metadata::Lock admit(Claim claim);
  /// The lock under which to make a change that takes no space. Throws on a read-only volume.
  [[nodiscard]] Metadata::Lock admit_change();
  /// For a change made under a lock that did not come from this class.
  void note_change() { timer_.note_change(); }

  /// While the result lives, writers get half of the buffer, and a shard move may use the other
  /// half's memory. Waits up to a second for that half to drain.
  [[nodiscard]] std::shared_ptr<void> halve_buffer();

 private:
  [[nodiscard]] bool is_full(const Buffers& buffers, Claim claim) const;
  void count_change(State& state, std::uint64_t data_bytes);
  void make_space(Claim claim);

  Metadata& metadata_;
  const WriteAccess& access_;
  const LiveOptions& options_;
  FreeSpace& free_space_;
  Committer& committer_;
  CommitTimer& timer_;
  const std::function<bool()> reclaim_;
};

}  // namespace mendfs::fs

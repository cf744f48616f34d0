#pragma once

#include <deque>
#include <vector>

#include "backend/disk/pool.h"
#include "backend/segment/segment.h"
#include "fs/state/write_access.h"

namespace mendfs::fs {

/// Deletes the files of freed segments, without making a commit wait for that. The Deleter deals
/// with any that this leaves. Any thread may call it.
class Remover {
 public:
  Remover(const backend::Pool& pool, const WriteAccess& access) : pool_(pool), access_(access) {}

  /// The record that frees the segments must be durable.
  void start(const std::vector<backend::Segment>& segments);
  /// Waits for all removals so far, but for those on stalled disks. False if there were none.
  bool wait();

 private:
  struct Removal {
    std::vector<backend::DiskId> disks;
    std::vector<backend::Job> jobs;
  };

  void submit() REQUIRES(mutex_);

  const backend::Pool& pool_;
  const WriteAccess& access_;
  Mutex mutex_;
  /// Segments for which the disks' queues had no room yet, each with the time when it was freed.
  std::deque<std::pair<Clock::time_point, backend::Segment>> waiting_ GUARDED_BY(mutex_);
  std::deque<Removal> queued_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::fs

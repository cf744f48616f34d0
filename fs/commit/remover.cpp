#include "fs/commit/remover.h"

#include <algorithm>

namespace mendfs::fs {

void Remover::start(const std::vector<backend::Segment>& segments) {
  const MutexLock lock(mutex_);
  for (const backend::Segment& segment : segments) waiting_.emplace_back(Clock::now(), segment);
  submit();
}

void Remover::submit() {
  // Other background work queues behind these, and must not pass its time limit for that.
  constexpr std::size_t kMostSegmentsQueued = 32;
  // The Deleter makes sure that the disks have not been restored from a backup meanwhile.
  constexpr std::chrono::seconds kLongestWait(10);
  while (!queued_.empty() && std::ranges::all_of(queued_.front().jobs, &backend::Job::is_due)) {
    queued_.pop_front();
  }
  while (!waiting_.empty() && waiting_.front().first + kLongestWait < Clock::now()) {
    waiting_.pop_front();
  }
  for (; !waiting_.empty() && queued_.size() < kMostSegmentsQueued; waiting_.pop_front()) {
    const backend::Segment& segment = waiting_.front().second;
    const std::uint64_t most_bytes =
        access_.deletable_bytes(segment.id.epoch_id, segment.shard_bytes());
    queued_.push_back({segment.disks(), backend::start_removing(pool_, segment, most_bytes)});
  }
}

bool Remover::wait() {
  MutexLock lock(mutex_);
  const bool is_any = !queued_.empty() || !waiting_.empty();
  for (bool is_held_up = false; !is_held_up;) {
    submit();
    if (queued_.empty()) break;
    const std::deque<Removal> queued = queued_;
    lock.unlock();
    for (const auto& [disks, jobs] : queued) {
      for (std::size_t i = 0; i < jobs.size(); ++i) {
        if (!pool_.is_stalled(disks[i])) jobs[i].wait_until(kNever);
        is_held_up |= !jobs[i].is_due();
      }
    }
    lock.lock();
  }
  return is_any;
}

}  // namespace mendfs::fs

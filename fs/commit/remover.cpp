#include "fs/commit/remover.h"

namespace mendfs::fs {

void Remover::start(const std::vector<backend::Segment>& segments) {
  // Other background work queues behind these, and must not pass its time limit for that.
  constexpr std::size_t kMostQueued = 2048;
  const MutexLock lock(mutex_);
  while (!jobs_.empty() && jobs_.front().second.is_due()) jobs_.pop_front();
  for (const backend::Segment& segment : segments) {
    if (jobs_.size() >= kMostQueued) return;
    const std::vector<backend::Job> jobs = backend::start_removing(
        pool_, segment, access_.deletable_bytes(segment.id.epoch_id, segment.shard_bytes()));
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      jobs_.emplace_back(segment.shards[i].disk, jobs[i]);
    }
  }
}

bool Remover::wait() {
  MutexLock lock(mutex_);
  const auto jobs = jobs_;
  lock.unlock();
  for (const auto& [disk, job] : jobs) {
    if (!pool_.is_stalled(disk)) job.wait_until(kNever);
  }
  lock.lock();
  while (!jobs_.empty() && jobs_.front().second.is_due()) jobs_.pop_front();
  return !jobs.empty();
}

}  // namespace mendfs::fs

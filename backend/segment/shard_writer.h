#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "backend/disk/pool.h"

namespace mendfs::backend {

/// Writes one new file on one disk, through that disk's queue. After a failure it does nothing
/// more, and keeps reporting that failure: a failed sync must not be retried. For one thread.
class ShardWriter {
 public:
  /// With `gives_up`, any call that waits may throw DiskStalled: see Job::wait_unless().
  ShardWriter(const Pool& pool, DiskId disk, IoClass io_class, std::string name,
              Impatience gives_up = {});

  /// Queues `blocks`, which must not change afterwards. Blocks while the queue is long. Small
  /// writes are buffered until a later call, so that a small commit wakes each disk's thread once.
  void write(std::uint64_t first_block, const Blocks& blocks);

  /// Queues a sync of all that was written, and of the file's name.
  void sync();

  /// Like sync(), and then closes the file.
  void sync_and_close();

  /// Whether a failure has shown so far. This does not wait.
  [[nodiscard]] bool has_failed() const { return static_cast<bool>(failure_); }

  /// Waits for everything queued, and returns the first failure.
  [[nodiscard]] const Failure& wait();

 private:
  struct Shared;
  void submit(bool with_sync, bool with_close = false);
  void wait_for_oldest();

  const Pool* pool_;
  DiskId disk_;
  IoClass io_class_;
  Impatience gives_up_;
  std::shared_ptr<Shared> shared_;
  /// Buffered writes, each with the number of its first block.
  std::vector<std::pair<std::uint64_t, Blocks>> held_;
  std::size_t held_blocks_ = 0;
  std::deque<Job> queued_;
  std::size_t submitted_ = 0;
  Failure failure_;
};

}  // namespace mendfs::backend

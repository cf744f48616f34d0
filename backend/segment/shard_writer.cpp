#include "backend/segment/shard_writer.h"

#include <utility>

namespace mendfs::backend {
namespace {

constexpr std::size_t kMaxQueued = 4;
constexpr std::size_t kMostHeldBlocks = 8;

}  // namespace

/// Touched only by the queue's thread.
struct ShardWriter::Shared {
  std::string name;
  std::unique_ptr<File> file;
  bool name_is_durable = false;
  std::size_t steps_done = 0;
};

ShardWriter::ShardWriter(const Pool& pool, DiskId disk, IoClass io_class, std::string name,
                         Impatience gives_up)
    : pool_(&pool),
      disk_(disk),
      io_class_(io_class),
      gives_up_(std::move(gives_up)),
      shared_(std::make_shared<Shared>()) {
  shared_->name = std::move(name);
}

void ShardWriter::write(std::uint64_t first_block, const Blocks& blocks) {
  held_.emplace_back(first_block, blocks);
  held_blocks_ += blocks.count();
  if (held_blocks_ > kMostHeldBlocks) submit(false);
}

void ShardWriter::sync() { submit(true); }

void ShardWriter::sync_and_close() { submit(true, true); }

const Failure& ShardWriter::wait() {
  if (!held_.empty()) submit(false);
  while (!queued_.empty()) wait_for_oldest();
  return failure_;
}

void ShardWriter::submit(bool with_sync, bool with_close) {
  auto writes = std::exchange(held_, {});
  held_blocks_ = 0;
  if (queued_.size() >= kMaxQueued) wait_for_oldest();
  if (failure_) return;
  auto step = [shard = shared_, sequence = submitted_++, writes = std::move(writes), with_sync,
               with_close](Disk& on) {
    if (shard->steps_done != sequence) throw Error(EIO, "an earlier write failed");
    if (!shard->file) shard->file = on.create(shard->name);
    for (const auto& [first_block, blocks] : writes) on.write(*shard->file, first_block, blocks);
    if (with_sync) on.sync(*shard->file);
    if (with_sync && !std::exchange(shard->name_is_durable, true)) on.sync_name(shard->name);
    if (with_close) shard->file.reset();
    ++shard->steps_done;
  };
  queued_.push_back(pool_->submit(disk_, io_class_, std::move(step)));
}

void ShardWriter::wait_for_oldest() {
  failure_ = queued_.front().wait_unless(
      gives_up_ ? [this] { return pool_->is_stalled(disk_) && gives_up_(); } : Impatience());
  failure_ ? queued_.clear() : queued_.pop_front();
}

}  // namespace mendfs::backend

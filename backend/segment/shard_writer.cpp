#include "backend/segment/shard_writer.h"

#include <utility>

namespace mendfs::backend {
namespace {

constexpr std::size_t kMaxQueued = 4;

}  // namespace

/// Touched only by the queue's thread.
struct ShardWriter::Shared {
  std::string name;
  std::unique_ptr<File> file;
  bool name_is_durable = false;
  std::size_t steps_done = 0;
};

ShardWriter::ShardWriter(const Pool& pool, DiskId disk, Lane lane, std::string name)
    : pool_(&pool), disk_(disk), lane_(lane), shared_(std::make_shared<Shared>()) {
  shared_->name = std::move(name);
  submit([](Disk& on, Shared& shard) { shard.file = on.create(shard.name); });
}

void ShardWriter::write(std::uint64_t first_block, const Blocks& blocks) {
  submit([=](Disk& on, Shared& shard) { on.write(*shard.file, first_block, blocks); });
}

void ShardWriter::sync() {
  submit([](Disk& on, Shared& shard) {
    on.sync(*shard.file);
    if (!std::exchange(shard.name_is_durable, true)) on.sync_name(shard.name);
  });
}

const Failure& ShardWriter::wait() {
  while (!queued_.empty()) wait_for_oldest();
  return failure_;
}

void ShardWriter::submit(std::function<void(Disk&, Shared&)> step) {
  if (queued_.size() >= kMaxQueued) wait_for_oldest();
  if (failure_) return;
  const std::size_t turn = submitted_++;
  queued_.push_back(
      pool_->submit(disk_, lane_, [shard = shared_, turn, step = std::move(step)](Disk& on) {
        if (shard->steps_done != turn) throw Error(EIO, "an earlier write failed");
        step(on, *shard);
        ++shard->steps_done;
      }));
}

void ShardWriter::wait_for_oldest() {
  failure_ = queued_.front().wait();
  failure_ ? queued_.clear() : queued_.pop_front();
}

}  // namespace mendfs::backend

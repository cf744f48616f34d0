#pragma once

#include "backend/runtime/task.h"
#include "fs/commit/committer.h"

namespace mendfs::fs {

/// Writes a checkpoint whenever the metadata log has grown too long, or lacks intact copies.
class LogKeeper final : public Task {
 public:
  LogKeeper(backend::Log& log, const Checkpointer& checkpointer, Committer& committer)
      : log_(log), checkpointer_(checkpointer), committer_(committer) {}

  Outcome step(const Step& step) override {
    // No event tells of free space beside the database, for which a checkpoint may be waiting.
    constexpr std::chrono::seconds kRetryInterval(5);
    if ((step.events & kDisksChanged) != 0) std::ignore = log_.check_for_rollback();
    if (committer_.checkpoint_if_due() && !checkpointer_.has_failed()) return Outcome::worked();
    return Outcome::idle(kFilesChanged | kDisksChanged | kFaultsChanged | kSpaceFreed,
                         checkpointer_.has_failed() ? Clock::now() + kRetryInterval : kNever);
  }

 private:
  backend::Log& log_;
  const Checkpointer& checkpointer_;
  Committer& committer_;
};

}  // namespace mendfs::fs

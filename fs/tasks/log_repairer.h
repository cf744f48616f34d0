#pragma once

#include "backend/runtime/task.h"
#include "fs/commit/committer.h"

namespace mendfs::fs {

/// Triggers a checkpoint whenever that would give the metadata log more intact copies.
class LogRepairer final : public Task {
 public:
  LogRepairer(backend::Log& log, Committer& committer) : log_(log), committer_(committer) {}

  Outcome step(const Step& step) override {
    if ((step.events & kDisksChanged) != 0) std::ignore = log_.check_for_rollback();
    // Any commit writes a checkpoint that is due: see Checkpointer.
    if (log_.needs_repair()) committer_.commit();
    return Outcome::idle(kDisksChanged | kFaultsChanged | kSpaceFreed);
  }

 private:
  backend::Log& log_;
  Committer& committer_;
};

}  // namespace mendfs::fs

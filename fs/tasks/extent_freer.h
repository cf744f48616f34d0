#pragma once

#include "backend/runtime/task.h"
#include "fs/commit/committer.h"

namespace mendfs::fs {

/// Frees, a batch at a time, the extents of large files that were deleted, truncated or punched.
class ExtentFreer final : public Task {
 public:
  explicit ExtentFreer(Committer& committer) : committer_(committer) {}

  Outcome step(const Step& /*step*/) override {
    return committer_.free_holes() ? Outcome::worked() : Outcome::idle(kFilesChanged);
  }

 private:
  Committer& committer_;
};

}  // namespace mendfs::fs

#pragma once

#include <mutex>
#include <utility>
#include <vector>

struct fuse_req;

namespace mendfs::fs {

/// The requests that are waiting for a commit. One thread commits for all of them, so the others
/// hold none. Any thread may call it.
class SyncGroup {
 public:
  using Requests = std::vector<fuse_req*>;

  /// True if the caller is to commit: it must then call take() until that returns none.
  [[nodiscard]] bool join(fuse_req* request) {
    const std::scoped_lock lock(mutex_);
    waiting_.push_back(request);
    return !std::exchange(is_served_, true);
  }

  /// The requests that a commit which begins now will answer.
  [[nodiscard]] Requests take() {
    const std::scoped_lock lock(mutex_);
    is_served_ = !waiting_.empty();
    return std::exchange(waiting_, {});
  }

 private:
  std::mutex mutex_;
  Requests waiting_;
  bool is_served_ = false;
};

}  // namespace mendfs::fs

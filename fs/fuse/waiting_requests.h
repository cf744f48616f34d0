#pragma once

#include <array>
#include <deque>
#include <memory>
#include <optional>

#include "fs/fuse/raw_request.h"

namespace mendfs::fs {

/// Gives each kind of request that may wait only a few threads, and queues the rest in memory. So
/// however many programs wait for a disk, `ls` and `df` find a thread. The caller has a lock for
/// it.
class WaitingRequests {
 public:
  /// A copy of a request. Its bytes count against the write buffer.
  struct Queued {
    std::shared_ptr<std::uint8_t[]> bytes;
    std::size_t size = 0;
  };

  /// True if the caller is to serve `request`. Otherwise it has been queued.
  [[nodiscard]] bool admit(const fuse_buf& request, Wait kind);
  /// Call after serving a request. Returns another of its kind, if the caller is to serve that too.
  [[nodiscard]] std::optional<Queued> next(Wait kind);

 private:
  std::array<std::size_t, kKindsOfWait> serving_{};
  std::array<std::deque<Queued>, kKindsOfWait> queues_;
  std::size_t queued_bytes_ = 0;
};

}  // namespace mendfs::fs

#include "fs/fuse/waiting_requests.h"

#include <fuse_lowlevel.h>

#include <cstring>

#include "backend/base/bulk.h"
#include "backend/base/bytes.h"
#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

/// By Wait. Reads of different disks do not wait for the same thing, so they get more.
constexpr std::array<std::size_t, kKindsOfWait> kMostThreads = {SIZE_MAX, 32, 6, 8, 8};
/// Past this, a request takes a thread after all, until those run out and the kernel has to queue.
constexpr std::size_t kMostQueuedBytes = 80 * kMiB;

}  // namespace

bool WaitingRequests::admit(const fuse_buf& request, Wait kind) {
  const auto index = static_cast<std::size_t>(kind);
  const auto enqueue = [&] {
    Queued copy{bulk::allocate_in_transit(request.size), request.size};
    std::memcpy(copy.bytes.get(), request.mem, request.size);
    queues_[index].push_back(std::move(copy));
    queued_bytes_ += request.size;
  };
  if (serving_[index] >= kMostThreads[index] && queued_bytes_ < kMostQueuedBytes &&
      !Failure::of(enqueue)) {
    return false;
  }
  ++serving_[index];
  return true;
}

std::optional<WaitingRequests::Queued> WaitingRequests::next(Wait kind) {
  const auto index = static_cast<std::size_t>(kind);
  if (queues_[index].empty() || serving_[index] > kMostThreads[index]) {
    --serving_[index];
    return std::nullopt;
  }
  Queued first = std::move(queues_[index].front());
  queues_[index].pop_front();
  queued_bytes_ -= first.size;
  return first;
}

}  // namespace mendfs::fs

#pragma once

#include <cstdint>
#include <mutex>
#include <unordered_map>

namespace mendfs::fs {

/// Where the listings of open directories end. New names come last, so a program that renames or
/// copies each entry that it reads would otherwise never finish. Any thread may call this.
class Listings {
 public:
  /// The first cookie that a listing leaves out: `next_cookie`, as of when it began.
  [[nodiscard]] std::uint64_t end_of(std::uint64_t handle, std::uint64_t offset,
                                     std::uint64_t next_cookie) {
    const std::scoped_lock lock(mutex_);
    Listing& listing = listings_.try_emplace(handle, Listing{0, next_cookie}).first->second;
    const bool was_rewound = offset == 0 || offset < listing.offset;
    listing = {offset, was_rewound ? next_cookie : listing.end};
    return listing.end;
  }

  /// Call when a listing has reached its end, or its directory is closed.
  void finish(std::uint64_t handle) {
    const std::scoped_lock lock(mutex_);
    listings_.erase(handle);
  }

  [[nodiscard]] std::uint64_t new_handle() {
    const std::scoped_lock lock(mutex_);
    return ++last_handle_;
  }

 private:
  struct Listing {
    std::uint64_t offset = 0;
    std::uint64_t end = 0;
  };

  std::mutex mutex_;
  std::unordered_map<std::uint64_t, Listing> listings_;
  std::uint64_t last_handle_ = 0;
};

}  // namespace mendfs::fs

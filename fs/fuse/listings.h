#pragma once

#include <cstdint>
#include <mutex>
#include <unordered_map>

#include "meta/tree.h"

namespace mendfs::fs {

/// Where the listings of directories end. New names come last, so a program that renames or copies
/// each entry that it reads would otherwise never finish. Any thread may call this.
///
/// Directories have no handles, so the readers of one share its end. That is safe, since an end
/// only ever moves on, and is then no earlier than when any of them began.
class Listings {
 public:
  /// The first cookie that a listing leaves out: `next_cookie`, as of when it began.
  [[nodiscard]] std::uint64_t end_of(meta::InodeId directory, std::uint64_t offset,
                                     std::uint64_t next_cookie) {
    // Nothing tells of a listing that is abandoned.
    constexpr std::size_t kMostListings = 16384;
    const std::scoped_lock lock(mutex_);
    if (listings_.size() == kMostListings) listings_.clear();
    Listing& listing = listings_.try_emplace(directory, Listing{0, next_cookie}).first->second;
    const bool was_rewound = offset == 0 || offset < listing.offset;
    listing = {offset, was_rewound ? std::max(listing.end, next_cookie) : listing.end};
    return listing.end;
  }

  /// Call when a listing has reached its end.
  void finish(meta::InodeId directory) {
    const std::scoped_lock lock(mutex_);
    listings_.erase(directory);
  }

 private:
  struct Listing {
    std::uint64_t offset = 0;
    std::uint64_t end = 0;
  };

  std::mutex mutex_;
  std::unordered_map<meta::InodeId, Listing> listings_;
};

}  // namespace mendfs::fs

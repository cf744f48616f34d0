#pragma once

#include <sys/types.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <string_view>

#include "meta/tree.h"

namespace mendfs::fs {

/// Works round a fault in Linux. Overlayfs keeps the handle of a copied-up file's original in an
/// attribute, and resolves it at once after reading that. If the original is not cached, FUSE gives
/// it a dentry with no name, which then fails every revalidation, and with it every use of the
/// copy. Told that the handle is stale, overlayfs does without the original. Other users of
/// handles, such as NFS, must get the true answer. Any thread may call this.
class OverlayOrigins {
 public:
  /// A thread has been given the value of an extended attribute.
  void note_attribute(pid_t thread, std::string_view name, std::string_view value) {
    // After a header of 21 bytes, FUSE's handle: the inode's high and low words, and a generation.
    constexpr std::size_t kHeaderBytes = 21;
    std::array<std::uint32_t, 3> words{};
    if (!name.ends_with(".overlay.origin") || value.size() != kHeaderBytes + sizeof words) return;
    std::memcpy(words.data(), value.data() + kHeaderBytes, sizeof words);
    const std::scoped_lock lock(mutex_);
    const Asker asker{thread, meta::InodeId{std::uint64_t{words[0]} << 32 | words[1]}};
    if (std::ranges::count(recent_, asker) == 0) recent_[next_++ % recent_.size()] = asker;
  }

  /// True, once, if overlayfs is resolving the handle of `inode` on this thread.
  [[nodiscard]] bool is_resolving(pid_t thread, meta::InodeId inode) {
    const std::scoped_lock lock(mutex_);
    auto* const found = std::ranges::find(recent_, Asker{thread, inode});
    if (found == recent_.end()) return false;
    *found = {};
    return true;
  }

 private:
  using Asker = std::pair<pid_t, meta::InodeId>;

  std::mutex mutex_;
  std::array<Asker, 256> recent_{};
  std::size_t next_ = 0;
};

}  // namespace mendfs::fs

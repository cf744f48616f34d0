#pragma once

#include <condition_variable>
#include <map>
#include <mutex>

#include "fs/files/ranges.h"

struct fuse_session;

namespace mendfs::fs {

/// What programs have stored through shared mappings, which the kernel keeps until it is asked for
/// it. It then sends writes, so requests must still be served meanwhile. Any thread may call this.
class Mappings {
 public:
  void attach(fuse_session* session) { session_ = session; }

  /// A mapping keeps its file open, with the flags of open(2).
  void note_open(meta::InodeId inode, int flags);
  void note_release(meta::InodeId inode, int flags);

  /// Has the kernel write back a range. This declines if too many threads are waiting here already,
  /// or after stop().
  [[nodiscard]] bool write_back(meta::InodeId inode, Range range);

  /// Has it write back every file, and waits until no other thread depends on its writes.
  void stop();

 private:
  fuse_session* session_ = nullptr;
  std::mutex mutex_;
  std::condition_variable none_waiting_;
  /// How often each file is open in a way that allows a writable mapping.
  std::map<meta::InodeId, std::size_t> open_;
  std::size_t waiting_ = 0;
  bool is_stopped_ = false;
};

}  // namespace mendfs::fs

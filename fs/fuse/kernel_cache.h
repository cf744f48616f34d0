#pragma once

#include <condition_variable>
#include <map>
#include <mutex>

#include "fs/files/ranges.h"

struct fuse_session;

namespace mendfs::fs {

/// The kernel's pages of files and directories, among them what programs have stored through
/// shared mappings. To drop a page, the kernel may first send a read or write and wait for it. So
/// requests must still be served meanwhile, and no caller may hold a MountedVolume::Use. Any thread
/// may call this.
class KernelCache {
 public:
  void attach(fuse_session* session) { session_ = session; }

  /// A mapping keeps its file open, with the flags of open(2).
  void note_open(meta::InodeId inode, int flags);
  void note_release(meta::InodeId inode, int flags);

  /// Has the kernel write back and drop the pages of a range, and the inode's attributes. This
  /// declines if too many threads are waiting here already, or after stop().
  bool drop(meta::InodeId inode, Range range = {0, kEndOfFile});

  /// This waits for no request, so its caller may hold the volume.
  void drop_attributes(meta::InodeId inode) const;

  /// Like drop(), but only if the file may have a writable mapping.
  void write_back(meta::InodeId inode);

  /// The kernel drops a range when an asynchronous direct write to it begins, but not again when it
  /// ends, and a read in between caches the old bytes. Call this before the write is answered.
  void drop_after_direct_write(meta::InodeId inode, Range range);

  /// Has the kernel write back every file that may have a writable mapping.
  void write_back_all();

  /// Waits until no thread depends on requests being served.
  void stop();

 private:
  struct OpenFile {
    std::size_t handles = 0;
    std::size_t writable_for_mapping = 0;
    /// Since the oldest of the handles was opened.
    bool was_read_through_cache = false;
  };

  [[nodiscard]] bool begin_wait();
  void end_wait();
  void invalidate(meta::InodeId inode, Range range) const;

  fuse_session* session_ = nullptr;
  std::mutex mutex_;
  std::condition_variable none_waiting_;
  std::map<meta::InodeId, OpenFile> open_;
  std::size_t waiting_ = 0;
  bool is_stopped_ = false;
};

}  // namespace mendfs::fs

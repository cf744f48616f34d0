#include "fs/fuse/kernel_cache.h"

#include <fcntl.h>
#include <fuse_lowlevel.h>

#include <future>
#include <thread>

namespace mendfs::fs {
namespace {

constexpr std::size_t kMostThreadsAwaitingPages = 16;

std::size_t allows_mapping(int flags) { return (flags & O_ACCMODE) == O_RDWR ? 1 : 0; }

}  // namespace

void KernelCache::note_open(meta::InodeId inode, int flags) {
  const std::scoped_lock lock(mutex_);
  OpenFile& file = open_[inode];
  ++file.handles;
  file.writable_for_mapping += allows_mapping(flags);
  file.was_read_through_cache |= (flags & O_ACCMODE) != O_WRONLY && (flags & O_DIRECT) == 0;
}

void KernelCache::note_release(meta::InodeId inode, int flags) {
  const std::scoped_lock lock(mutex_);
  const auto found = open_.find(inode);
  if (found == open_.end()) return;
  found->second.writable_for_mapping -= allows_mapping(flags);
  if (--found->second.handles == 0) open_.erase(found);
}

bool KernelCache::begin_wait() {
  const std::scoped_lock lock(mutex_);
  if (is_stopped_ || waiting_ == kMostThreadsAwaitingPages) return false;
  ++waiting_;
  return true;
}

void KernelCache::end_wait() {
  const std::scoped_lock lock(mutex_);
  if (--waiting_ == 0) none_waiting_.notify_all();
}

void KernelCache::invalidate(meta::InodeId inode, Range range) const {
  fuse_lowlevel_notify_inval_inode(session_, static_cast<fuse_ino_t>(inode),
                                   static_cast<off_t>(range.from),
                                   static_cast<off_t>(range.size()));
}

bool KernelCache::drop(meta::InodeId inode, Range range) {
  if (!begin_wait()) return false;
  invalidate(inode, range);
  end_wait();
  return true;
}

void KernelCache::drop_attributes(meta::InodeId inode) const {
  fuse_lowlevel_notify_inval_inode(session_, static_cast<fuse_ino_t>(inode), -1, 0);
}

void KernelCache::write_back(meta::InodeId inode) {
  std::unique_lock lock(mutex_);
  const auto found = open_.find(inode);
  if (found == open_.end() || found->second.writable_for_mapping == 0) return;
  lock.unlock();
  drop(inode);
}

// A direct write that the kernel has made a buffered one looks the same, and keeps one of these
// pages locked until it is answered. So another thread drops them, and this one waits only briefly.
void KernelCache::drop_after_direct_write(meta::InodeId inode, Range range) {
  constexpr std::chrono::seconds kDropTimeout(2);
  std::unique_lock lock(mutex_);
  const auto found = open_.find(inode);
  if (found == open_.end() || !found->second.was_read_through_cache) return;
  lock.unlock();
  std::packaged_task<void()> task([=, this] { invalidate(inode, range); });
  const std::future<void> dropped = task.get_future();
  if (!begin_wait()) return;
  const Failure no_thread = Failure::of([&] {
    std::thread([this, task = std::move(task)]() mutable {
      task();
      end_wait();
    }).detach();
  });
  if (no_thread) return end_wait();
  dropped.wait_for(kDropTimeout);
}

void KernelCache::write_back_all() {
  std::unique_lock lock(mutex_);
  const std::map<meta::InodeId, OpenFile> files = open_;
  lock.unlock();
  for (const auto& [inode, file] : files) {
    if (file.writable_for_mapping > 0) invalidate(inode, {0, kEndOfFile});
  }
}

void KernelCache::stop() {
  std::unique_lock lock(mutex_);
  is_stopped_ = true;
  none_waiting_.wait(lock, [this] { return waiting_ == 0; });
}

}  // namespace mendfs::fs

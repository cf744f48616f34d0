#include "fs/fuse/mappings.h"

#include <fcntl.h>
#include <fuse_lowlevel.h>

namespace mendfs::fs {
namespace {

constexpr std::size_t kMostThreadsAwaitingPages = 16;

bool allows_mapping(int flags) { return (flags & O_ACCMODE) == O_RDWR; }

}  // namespace

void Mappings::note_open(meta::InodeId inode, int flags) {
  if (!allows_mapping(flags)) return;
  const std::scoped_lock lock(mutex_);
  ++open_[inode];
}

void Mappings::note_release(meta::InodeId inode, int flags) {
  if (!allows_mapping(flags)) return;
  const std::scoped_lock lock(mutex_);
  const auto found = open_.find(inode);
  if (found != open_.end() && --found->second == 0) open_.erase(found);
}

bool Mappings::write_back(meta::InodeId inode, Range range) {
  std::unique_lock lock(mutex_);
  if (is_stopped_ || waiting_ == kMostThreadsAwaitingPages) return false;
  ++waiting_;
  lock.unlock();
  fuse_lowlevel_notify_inval_inode(session_, static_cast<fuse_ino_t>(inode),
                                   static_cast<off_t>(range.from),
                                   static_cast<off_t>(range.size()));
  lock.lock();
  if (--waiting_ == 0) none_waiting_.notify_all();
  return true;
}

void Mappings::stop() {
  std::unique_lock lock(mutex_);
  is_stopped_ = true;
  none_waiting_.wait(lock, [this] { return waiting_ == 0; });
  const std::map<meta::InodeId, std::size_t> files = open_;
  lock.unlock();
  for (const auto& [inode, count] : files) {
    fuse_lowlevel_notify_inval_inode(session_, static_cast<fuse_ino_t>(inode), 0, 0);
  }
}

}  // namespace mendfs::fs

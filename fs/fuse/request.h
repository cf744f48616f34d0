#pragma once

#include <fcntl.h>
#include <fuse_lowlevel.h>

#include <span>

#include "backend/runtime/logging.h"
#include "fs/fuse/operations.h"
#include "fs/fuse/raw_request.h"
#include "fs/mounted_volume.h"

// What the handlers of all requests have in common.

namespace mendfs::fs {

void add_name_operations(fuse_lowlevel_ops& operations);
void add_listing_operations(fuse_lowlevel_ops& operations);
void add_file_operations(fuse_lowlevel_ops& operations);
void add_xattr_operations(fuse_lowlevel_ops& operations);

inline FuseContext& context_of(fuse_req_t request) {
  return *static_cast<FuseContext*>(fuse_req_userdata(request));
}

/// The one place where a failure becomes an errno.
inline void reply_status(fuse_req_t request, const Failure& failure) {
  if (failure.code == EIO) logging::warning(failure.message);
  fuse_reply_err(request, failure.code);
}

/// `work` replies, as the last thing that it does.
/// It must take the volume itself, and let go of it before it asks anything of the KernelCache.
template <typename Work>
void serve_in_steps(fuse_req_t request, Work work) {
  const Failure failure = Failure::of([&] { work(context_of(request)); });
  if (failure) reply_status(request, failure);
}

/// Like serve_in_steps(), for work that holds the volume throughout.
template <typename Work>
void serve(fuse_req_t request, Work work) {
  serve_in_steps(request, [&](FuseContext& context) { work(*context.volume->use()); });
}

/// Whether the caller is root or in the inode's group.
[[nodiscard]] bool may_keep_setgid(fuse_req_t request, const meta::Inode& inode);

/// The inode's mode without the setuid and setgid bits that this request is to clear.
[[nodiscard]] std::uint32_t mode_after_clearing(fuse_req_t request, const meta::Inode& inode);

/// The kernel's caches would hide reads that `strictatime` must see.
inline bool may_keep_cache(Volume& volume) {
  return volume.options->access_times != AccessTimes::kStrict;
}

/// Every request that changes the volume calls this before it replies. It commits if the caller
/// asked for durability (`is_durable`), or a mount option does.
inline void finish_change(Volume& volume, bool is_durable = false) {
  if (is_durable || volume.options->sync_everything) volume.fsync();
}

/// A file's handle holds the flags that it was opened with, which most requests do not repeat.
inline bool is_synchronous(const fuse_file_info* file) {
  return file != nullptr && (file->fh & O_DSYNC) != 0;
}

/// For calls whose only answer is that they succeeded.
template <typename Work>
void serve_status(fuse_req_t request, Work work) {
  serve(request, [&](Volume& volume) {
    work(volume);
    fuse_reply_err(request, 0);
  });
}

}  // namespace mendfs::fs

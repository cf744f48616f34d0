#pragma once

#include <fcntl.h>
#include <fuse_lowlevel.h>

#include <span>

#include "backend/base/events.h"
#include "fs/fuse/operations.h"
#include "fs/volume.h"

// What the handlers of all requests have in common.

namespace mendfs::fs {

void add_name_operations(fuse_lowlevel_ops& operations);
void add_file_operations(fuse_lowlevel_ops& operations);
void add_xattr_operations(fuse_lowlevel_ops& operations);

inline FuseContext& context_of(fuse_req_t request) {
  return *static_cast<FuseContext*>(fuse_req_userdata(request));
}

/// The one place where a failure becomes an errno. `work` replies, as the last thing that it does.
template <typename Work>
void serve(fuse_req_t request, Work work) {
  const Failure failure = Failure::of([&] { work(*context_of(request).volume); });
  if (!failure) return;
  if (failure.code == EIO) events::warning(failure.message);
  fuse_reply_err(request, failure.code);
}

/// Every request that changes the volume calls this before it replies. `is_durable` says that the
/// caller has asked for that; so may a mount option.
inline void finish_change(Volume& volume, bool is_durable = false) {
  if (is_durable || volume.store().options().sync_everything) return volume.sync();
  volume.store().committer().note_change();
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

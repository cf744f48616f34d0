#pragma once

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

/// For calls whose only answer is that they succeeded.
template <typename Work>
void serve_status(fuse_req_t request, Work work) {
  serve(request, [&](Volume& volume) {
    work(volume);
    fuse_reply_err(request, 0);
  });
}

}  // namespace mendfs::fs

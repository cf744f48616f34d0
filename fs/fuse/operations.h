#pragma once

#include <atomic>

struct fuse_lowlevel_ops;
struct fuse_session;

namespace mendfs::fs {

class Volume;

/// The user data of a FUSE session.
struct FuseContext {
  Volume* volume = nullptr;

  fuse_session* session = nullptr;
  std::atomic<unsigned> threads_awaiting_pages = 0;
};

/// Translates between the kernel and a Volume, and does nothing else.
[[nodiscard]] fuse_lowlevel_ops fuse_operations();

}  // namespace mendfs::fs

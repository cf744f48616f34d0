#pragma once

#include "fs/fuse/mappings.h"

struct fuse_lowlevel_ops;

namespace mendfs::fs {

class Volume;

/// The user data of a FUSE session.
struct FuseContext {
  Volume* volume = nullptr;

  Mappings mappings;
};

/// Translates between the kernel and a Volume, and does nothing else.
[[nodiscard]] fuse_lowlevel_ops fuse_operations();

}  // namespace mendfs::fs

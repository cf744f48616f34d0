#pragma once

#include "fs/fuse/kernel_cache.h"
#include "fs/fuse/listings.h"
#include "fs/fuse/overlay_origins.h"
#include "fs/fuse/sync_group.h"

struct fuse_lowlevel_ops;

namespace mendfs::fs {

class MountedVolume;

/// The user data of a FUSE session.
struct FuseContext {
  MountedVolume* volume = nullptr;

  KernelCache cache;
  Listings listings;
  OverlayOrigins overlay_origins;
  SyncGroup syncs;
};

/// Translates between the kernel and a Volume, and does nothing else.
[[nodiscard]] fuse_lowlevel_ops fuse_operations();

}  // namespace mendfs::fs

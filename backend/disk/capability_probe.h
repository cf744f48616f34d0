#pragma once

#include "backend/disk/directory.h"

namespace mendfs::backend {

/// Tries, on files of its own, all that mendfs will ask of a disk, and leaves nothing behind.
/// Throws what it cannot do.
void probe_capabilities(Directory& directory);

}  // namespace mendfs::backend

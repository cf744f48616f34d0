#pragma once

#include "backend/disk/directory.h"

namespace mendfs::backend {

/// Tries every operation that mendfs needs from a disk, on temporary files that it then removes.
/// Throws an error that names the first operation to fail.
void probe_capabilities(Directory& directory);

}  // namespace mendfs::backend

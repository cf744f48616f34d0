#pragma once

#include "backend/disk/directory.h"

namespace mendfs::bench {

/// Opens directories that each behave like a spinning disk with one head. It streams
/// 150 MB/s. A request that does not carry on from the last one first waits 8 ms, and so does every
/// sync, which also takes the head away. No read is cached. As with the page cache, a writer may
/// get ahead of the disk, by 50 ms.
[[nodiscard]] backend::OpenDirectory slow_disks();

}  // namespace mendfs::bench

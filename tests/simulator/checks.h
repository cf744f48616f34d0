#pragma once

#include "tests/simulator/host.h"

namespace mendfs::testing {

// What must hold once the faults have stopped. Each throws a Breach.

/// `fsck` finds nothing, the volume is healthy, and no change of disks or layouts is half done.
void expect_healthy(fs::Volume& volume, bool with_database);

/// No file is left on a disk that the volume does not use. The scheduler must be stopped.
void expect_no_leak(Host& host);

/// With no command, the running volume scrubs, heals and finishes its moves. Then it does no I/O,
/// also for `ls`, `stat`, `df` and `status`. Unless it `has_failed` at something, and may be about
/// to retry that, its first long silence is the last.
void expect_work_to_end(Host& host, bool has_failed);

}  // namespace mendfs::testing

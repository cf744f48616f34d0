#pragma once

#include <cstdio>
#include <cstdlib>

namespace mendfs {

[[noreturn]] inline void fail_assertion(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "mendfs: %s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
}

}  // namespace mendfs

/// Checks an invariant, in the shipped program too. A crash loses nothing that was synced, but
/// going on might commit the mistake. Never assert what a disk, the database or a user supplies.
#define MENDFS_ASSERT(condition) \
  ((condition) ? void() : ::mendfs::fail_assertion(#condition, __FILE_NAME__, __LINE__))

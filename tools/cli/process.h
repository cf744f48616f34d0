#pragma once

namespace mendfs::tools {

/// Sets the descriptors, limits and allocator up for a volume. Call it first of all.
void prepare_process();

}  // namespace mendfs::tools

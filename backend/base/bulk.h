#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

// Memory for file contents, which is most of what the daemon uses. The process has one heap, so
// there is one global count of bytes in transit. Any thread may call these functions.

namespace mendfs::bulk {

/// Uninitialised memory. The size may be rounded up to limit heap fragmentation.
[[nodiscard]] std::shared_ptr<std::uint8_t[]> allocate(std::size_t bytes);

/// Like allocate(), but the memory counts as in transit until it is freed.
[[nodiscard]] std::shared_ptr<std::uint8_t[]> allocate_in_transit(std::size_t bytes);

/// The bytes in transit, to or from the disks and the kernel, beyond what one writer needs.
[[nodiscard]] std::uint64_t excess_bytes();

/// Counts memory that was allocated elsewhere as in transit, for the lifetime of this object.
class Transit {
 public:
  explicit Transit(std::size_t bytes);
  Transit(const Transit&) = delete;
  Transit& operator=(const Transit&) = delete;
  ~Transit();

 private:
  std::size_t bytes_;
};

}  // namespace mendfs::bulk

#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

// Memory for the contents of files, which is most of the daemon's. There is one heap for the
// process, and so one count. Any thread may call these.

namespace mendfs::bulk {

/// With undefined contents, in a size that leaves the heap few holes.
[[nodiscard]] std::shared_ptr<std::uint8_t[]> allocate(std::size_t bytes);

/// The same, and in transit until it is freed.
[[nodiscard]] std::shared_ptr<std::uint8_t[]> allocate_in_transit(std::size_t bytes);

/// What is in transit, to or from the disks and the kernel, beyond what one writer needs.
[[nodiscard]] std::uint64_t excess_bytes();

/// Counts memory from elsewhere as in transit, while it lives.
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

#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "backend/base/bulk.h"

namespace mendfs::backend {

inline constexpr std::size_t kBlockBytes = 4096;

/// A buffer of whole blocks, aligned for uncached I/O, with undefined contents at first. Copies
/// share the bytes, so a job on a hung disk keeps them alive after its caller has given up.
class Blocks {
 public:
  Blocks() = default;
  // Aligns by hand, because the C library's aligned allocation fragments the heap.
  explicit Blocks(std::size_t count) : count_(count) {
    auto memory = bulk::allocate_in_transit((count + 1) * kBlockBytes);
    std::uint8_t* const first =
        memory.get() + (kBlockBytes - reinterpret_cast<std::uintptr_t>(memory.get()) % kBlockBytes);
    bytes_ = {std::move(memory), first};
  }

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::span<std::uint8_t> bytes() const { return {at(0), count_ * kBlockBytes}; }
  [[nodiscard]] std::uint8_t* at(std::size_t block) const {
    return bytes_.get() + block * kBlockBytes;
  }

 private:
  std::size_t count_ = 0;
  std::shared_ptr<std::uint8_t> bytes_;
};

}  // namespace mendfs::backend

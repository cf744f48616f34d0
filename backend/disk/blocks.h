#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>

namespace mendfs::backend {

inline constexpr std::size_t kBlockBytes = 4096;

/// A buffer of whole blocks, aligned for uncached I/O, with undefined contents at first. Copies
/// share the bytes, so a job on a hung disk keeps them alive after its caller has given up.
class Blocks {
 public:
  Blocks() = default;
  explicit Blocks(std::size_t count)
      : count_(count),
        bytes_(static_cast<std::uint8_t*>(::operator new(count* kBlockBytes, kAlignment)),
               [](std::uint8_t* bytes) { ::operator delete(bytes, kAlignment); }) {}

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::span<std::uint8_t> bytes() const { return {at(0), count_ * kBlockBytes}; }
  [[nodiscard]] std::uint8_t* at(std::size_t block) const {
    return bytes_.get() + block * kBlockBytes;
  }

 private:
  static constexpr std::align_val_t kAlignment{kBlockBytes};

  std::size_t count_ = 0;
  std::shared_ptr<std::uint8_t> bytes_;
};

}  // namespace mendfs::backend

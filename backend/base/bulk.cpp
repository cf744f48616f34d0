#include "backend/base/bulk.h"

#include <atomic>

#include "backend/base/bytes.h"

namespace mendfs::bulk {
namespace {

std::atomic<std::uint64_t> in_transit = 0;

/// A 1 MiB write buffer is a little smaller than a read buffer, which is aligned. Rounding both to
/// one size lets each reuse heap holes that the other left. The unit is an aligned cell.
std::size_t rounded(std::size_t bytes) {
  constexpr std::size_t kUnitBytes = 260 * kKiB + 128;
  constexpr std::size_t kHeapHeaderBytes = 8;
  const std::size_t whole =
      divide_up(bytes + kHeapHeaderBytes, kUnitBytes) * kUnitBytes - kHeapHeaderBytes;
  return whole - bytes <= bytes / 16 ? whole : bytes;
}

template <typename T>
struct Allocator {
  using value_type = T;

  explicit Allocator(bool counts) : is_counted(counts) {}
  template <typename Other>
  Allocator(const Allocator<Other>& other) : is_counted(other.is_counted) {}

  T* allocate(std::size_t count) const {
    void* const memory = ::operator new(rounded(count * sizeof(T)));
    if (is_counted) in_transit += count * sizeof(T);
    return static_cast<T*>(memory);
  }

  void deallocate(T* memory, std::size_t count) const {
    if (is_counted) in_transit -= count * sizeof(T);
    ::operator delete(memory);
  }

  bool operator==(const Allocator&) const = default;

  bool is_counted;
};

}  // namespace

std::shared_ptr<std::uint8_t[]> allocate(std::size_t bytes) {
  return std::allocate_shared_for_overwrite<std::uint8_t[]>(Allocator<std::uint8_t>(false), bytes);
}

std::shared_ptr<std::uint8_t[]> allocate_in_transit(std::size_t bytes) {
  return std::allocate_shared_for_overwrite<std::uint8_t[]>(Allocator<std::uint8_t>(true), bytes);
}

std::uint64_t excess_bytes() { return minus(in_transit, 24 * kMiB); }

Transit::Transit(std::size_t bytes) : bytes_(bytes) { in_transit += bytes; }

Transit::~Transit() { in_transit -= bytes_; }

}  // namespace mendfs::bulk

#pragma once

#include <cstddef>

namespace mendfs::codec {

/// What is proven of a whole number: it is from `lower` to `upper`.
struct Interval {
  std::size_t lower = 0;
  std::size_t upper = 0;

  [[nodiscard]] bool is_exact() const { return lower == upper; }

  bool operator==(const Interval&) const = default;
};

}  // namespace mendfs::codec

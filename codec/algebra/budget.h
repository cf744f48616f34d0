#pragma once

#include <algorithm>
#include <cstddef>

namespace mendfs::codec {

/// A limit on work, counted in matrix cells rather than by a clock, so that the answers depend
/// neither on the machine nor on its load.
class Budget {
 public:
  /// Of the order of ten milliseconds.
  static constexpr std::size_t kQuick = std::size_t{1} << 23;

  explicit Budget(std::size_t cells) : left_(cells) {}

  void spend(std::size_t cells) { left_ -= std::min(left_, cells); }
  [[nodiscard]] bool exhausted() const { return left_ == 0; }
  [[nodiscard]] std::size_t left() const { return left_; }

 private:
  std::size_t left_;
};

}  // namespace mendfs::codec

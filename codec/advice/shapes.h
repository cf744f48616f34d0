#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace mendfs::codec {

/// A layout of an everyday family, with the figures that its parameters promise. There are too many
/// to build them all, and a few cannot be built.
struct Shape {
  std::string spec;
  std::size_t n;
  std::size_t k;
  std::size_t survives;
  /// To repair one shard, on average over all of them.
  double reads;

  [[nodiscard]] double overhead() const { return static_cast<double>(n) / static_cast<double>(k); }
};

/// A mirror if k is 1.
[[nodiscard]] Shape reed_solomon_shape(std::size_t n, std::size_t k);

/// Those of at most `widest` shards that survive `losses`, or one more, which is never 0.
[[nodiscard]] std::vector<Shape> shapes_that_survive(std::size_t losses, std::size_t widest);

}  // namespace mendfs::codec

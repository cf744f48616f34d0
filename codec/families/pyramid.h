#pragma once

#include <cstddef>
#include <string>

#include "codec/families/family.h"

namespace mendfs::codec {

/// k data shards in groups of nearly equal size, the sum of each group, and some global parities.
struct LrcShape {
  std::size_t k;
  /// From 1 to k.
  std::size_t locals;
  std::size_t globals;

  [[nodiscard]] std::size_t shards() const { return k + locals + globals; }

  /// Refuses `spec` unless every group has data and the shards are within the limit.
  void check(const SpecReader& spec) const;

  /// "k=K,locals=L,globals=G".
  [[nodiscard]] std::string as_settings() const;
};

/// The data, then the sums, then a global parity for each column of `weights`, which has k rows.
/// The weights must give distance globals + 2.
[[nodiscard]] Code with_local_sums(const Matrix& weights, std::size_t locals);

/// Huang, Chen and Li's pyramid code. The field has k + globals elements or more.
[[nodiscard]] Code pyramid(const Field& field, const LrcShape& shape);

/// "k=K,locals=L,globals=G".
[[nodiscard]] Family pyramid_family();

}  // namespace mendfs::codec

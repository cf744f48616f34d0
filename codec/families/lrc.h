#pragma once

#include <cstddef>
#include <optional>

#include "codec/families/family.h"

namespace mendfs::codec {

/// The data shards, in groups of nearly equal size; then the sum of each group; then the global
/// parities. Both constructions have distance globals + 2.
struct LrcShape {
  std::size_t k;
  /// From 1 to k.
  std::size_t locals;
  std::size_t globals;
};

/// Huang, Chen and Li's pyramid code. The field has k + globals elements or more.
[[nodiscard]] Code pyramid(const Field& field, const LrcShape& shape);

/// A code over bytes that decodes every pattern that any code of this shape could. Empty beyond 2
/// global parities, 17 groups, or 15 data shards in a group.
[[nodiscard]] std::optional<Code> maximally_recoverable(const LrcShape& shape);

/// "K+L+G": maximally recoverable where possible, and otherwise a pyramid code.
[[nodiscard]] Family lrc_family();

}  // namespace mendfs::codec

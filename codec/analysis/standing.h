#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "codec/analysis/locality.h"

namespace mendfs::codec {

/// A bound, worked out for one code.
struct Standing {
  enum Kind {
    /// No code does better.
    kCeiling,
    /// No code of the structure that the family was asked for does better.
    kStructuralCeiling,
    /// Some code is sure to do as well.
    kAttainable
  };

  std::string name;
  Kind kind;
  Limit::Quantity quantity;
  std::size_t value;
  /// False if it rests on a figure that is only bounded. It holds even so, but may not be the
  /// bound that the exact figure would give.
  bool is_exact;
  /// The locality and the local distance that it was worked out for, where it takes them.
  std::optional<std::size_t> r;
  std::optional<std::size_t> rho;
};

/// The bounds that apply to a code of this `distance`, whose localities are `shards`. Those on
/// locality apply only where it is below k, and take the smallest field that holds the code.
[[nodiscard]] std::vector<Standing> standings(const Code& code, Interval distance,
                                              const Localities& shards, Budget budget);

/// The locality of the worst shard, as worst_of() gives it, but no lower than the Singleton-type
/// and rate bounds allow for the code's proven distance.
[[nodiscard]] std::optional<Interval> overall_locality(const Code& code, const Localities& shards);

}  // namespace mendfs::codec

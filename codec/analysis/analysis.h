#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "codec/analysis/locality.h"
#include "codec/analysis/recoverability.h"
#include "codec/analysis/standing.h"
#include "codec/analysis/survival.h"

namespace mendfs::codec {

/// Every figure of a code, each sharpened by what the others prove.
struct Analysis {
  struct Availability {
    /// The most shards in one repair set.
    std::size_t size;
    Interval sets;
  };

  /// The order of the smallest field that holds the generator. With 2, XOR does all the work.
  std::size_t field_order;
  Interval distance;
  Localities localities;
  /// Of the worst shard. None if some shard cannot be repaired.
  std::optional<Interval> locality;
  /// For sets as large as `locality`, if there is one. Then, if the groups overlap and a repair
  /// within one may read more than that, for sets of that size.
  std::vector<Availability> availability;
  std::vector<Survival> survival;
  Recoverability recoverability;
  std::vector<Standing> standings;
};

/// Two seconds or so, if every search runs out. Short codes need far less.
inline constexpr std::size_t kThoroughAnalysis = std::size_t{17} << 27;

/// The same code and budget always give the same figures.
[[nodiscard]] Analysis analyse(Code code, Budget budget = Budget(kThoroughAnalysis));

}  // namespace mendfs::codec

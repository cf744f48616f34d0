#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "codec/advice/rating.h"

namespace mendfs::codec {

/// What the owner of a pool asks for.
struct Wishes {
  std::size_t disks = 0;
  /// Lost disks, whichever they are. By default it goes by the size of the pool.
  std::optional<std::size_t> survive;
  /// Bytes on the disks for each byte stored.
  std::optional<double> max_overhead;
};

/// How many lost disks a pool of this size should survive, unless its owner says otherwise.
[[nodiscard]] std::size_t usual_losses(std::size_t disks);

/// What a layout is best at, among those that meet the wishes.
enum class Merit {
  /// The fewest reads for a repair at an everyday cost in space, or else the least space.
  kRecommended,
  kLeastSpace,
  /// The least space among those whose repairs read a third less than Reed-Solomon's.
  kLeastSpaceWithLocalRepair,
  kCheapestRepair,
  /// As kRecommended, for one more lost disk.
  kOneMoreLoss,
};

struct Suggestion {
  std::vector<Merit> merits;
  Rating rating;
  /// The Reed-Solomon code of the same width and space, unless this is it.
  std::optional<Rating> reed_solomon;
};

/// The best trade-offs, the recommended one first. Throws a LayoutError that says what could be had
/// instead if no layout meets the wishes.
[[nodiscard]] std::vector<Suggestion> suggest(const Wishes& wishes, const FailureModel& model = {});

/// The one that suggest() recommends when nothing else is wished for.
[[nodiscard]] Layout default_layout(std::size_t disks);

}  // namespace mendfs::codec

#include "codec/advice/suggest.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "codec/advice/shapes.h"

namespace mendfs::codec {
namespace {

constexpr double kEverydayOverhead = 1.5;
/// Unless the wishes say otherwise, nothing is offered for its repairs that costs more than a
/// mirror.
constexpr double kGenerousOverhead = 2;

/// Every commit writes to all of a layout's disks, so wider ones are offered only if they must be.
constexpr std::size_t kEverydayWidth = 16;
constexpr std::size_t kGenerousWidth = 24;

/// From this many disks, one disk's worth stays free to repair into.
constexpr std::size_t kDisksForSpare = 13;

auto by_space(const Shape& shape) {
  return std::tuple(shape.overhead(), shape.reads, kMaxShards - shape.survives, shape.n);
}

auto by_reads(const Shape& shape) { return std::tuple(shape.reads, by_space(shape)); }

/// The first of `shapes`, in the order of `key`, that passes `admits` and can be built.
template <class Key, class Admits>
std::optional<NamedCode> best_of(std::vector<Shape> shapes, Key key, Admits admits) {
  std::erase_if(shapes, [&](const Shape& shape) { return !admits(shape); });
  std::ranges::stable_sort(shapes, {}, key);
  for (const Shape& shape : shapes) {
    try {
      NamedCode named = construct(shape.spec);
      if (named.code.distance > shape.survives) return named;
    } catch (const LayoutError&) {
      continue;
    }
  }
  return std::nullopt;
}

/// The layouts that meet the wishes, for one number of losses.
class Candidates {
 public:
  Candidates(const Wishes& wishes, std::size_t losses) : wishes_(wishes), losses_(losses) {}

  [[nodiscard]] std::optional<NamedCode> recommended() const {
    const std::vector<Shape> shapes = within(kEverydayWidth);
    auto named = best_of(shapes, by_reads,
                         [](const Shape& shape) { return shape.overhead() <= kEverydayOverhead; });
    if (!named) named = best_of(shapes, by_space, [](const Shape&) { return true; });
    if (!named || !named->code.groups.empty()) return named;
    // Being narrow does not make Reed-Solomon better than a code that beats it in space and reads.
    const Shape plain =
        reed_solomon_shape(named->code.generator.columns(), named->code.generator.rows());
    auto wider = best_of(within(kGenerousWidth), by_reads, [&](const Shape& shape) {
      return shape.overhead() <= plain.overhead() && shape.reads < plain.reads;
    });
    return wider ? wider : named;
  }

  [[nodiscard]] std::optional<NamedCode> least_space(double most_reads_per_k) const {
    return best_of(within(kGenerousWidth), by_space, [&](const Shape& shape) {
      return shape.reads <= most_reads_per_k * static_cast<double>(shape.k);
    });
  }

  [[nodiscard]] std::optional<NamedCode> cheapest_repair() const {
    return best_of(within(kGenerousWidth), by_reads, [&](const Shape& shape) {
      return shape.overhead() <= wishes_.max_overhead.value_or(kGenerousOverhead);
    });
  }

 private:
  /// Those of at most `width` shards that leave a spare; failing that, the narrowest.
  [[nodiscard]] std::vector<Shape> within(std::size_t width) const {
    const std::size_t widest = std::min(wishes_.disks, kMaxShards);
    width = std::min(width, wishes_.disks - (wishes_.disks >= kDisksForSpare ? 1 : 0));
    const auto is_too_costly = [&](const Shape& shape) {
      return wishes_.max_overhead && shape.overhead() > *wishes_.max_overhead;
    };
    // Nothing takes less space than Reed-Solomon, and it should have more data than parity.
    while (width < widest &&
           (width < 2 * losses_ || is_too_costly(reed_solomon_shape(width, width - losses_)))) {
      ++width;
    }
    std::vector<Shape> shapes = shapes_that_survive(losses_, width);
    std::erase_if(shapes, is_too_costly);
    return shapes;
  }

  Wishes wishes_;
  std::size_t losses_;
};

/// How many lost disks to survive. Throws if the wishes cannot be met.
std::size_t losses_for(const Wishes& wishes) {
  if (wishes.disks < 2) {
    throw LayoutError(
        "it takes two disks or more to survive a lost one; to use one disk with no protection, "
        "try mirror:1");
  }
  if (wishes.survive == 0) throw LayoutError("ask to survive one lost disk or more");
  const std::size_t n = std::min(wishes.disks, kMaxShards);
  if (wishes.survive >= n) {
    throw LayoutError(
        fmt::format("no layout on {} disks survives the loss of more than {}; ask for "
                    "fewer",
                    wishes.disks, n - 1));
  }
  const auto least_overhead = [&](std::size_t lost) {
    return reed_solomon_shape(n, n - lost).overhead();
  };
  std::size_t losses = wishes.survive.value_or(usual_losses(wishes.disks));
  if (!wishes.max_overhead) return losses;
  while (!wishes.survive && losses > 1 && least_overhead(losses) > *wishes.max_overhead) --losses;
  if (least_overhead(losses) <= *wishes.max_overhead) return losses;
  throw LayoutError(fmt::format(
      "to survive the loss of {} of {} disks takes an overhead of {:.3f} or more, as in {}; allow "
      "that, or ask for fewer losses or more disks",
      losses, wishes.disks, std::ceil(least_overhead(losses) * 1000) / 1000,
      reed_solomon_shape(n, n - losses).spec));
}

}  // namespace

std::vector<Suggestion> suggest(const Wishes& wishes, const FailureModel& model) {
  std::vector<Suggestion> suggestions;
  const auto offer = [&](Merit merit, const std::optional<NamedCode>& named) {
    if (!named) return;
    for (Suggestion& earlier : suggestions) {
      if (earlier.rating.layout.spec() == named->spec) return earlier.merits.push_back(merit);
    }
    Suggestion& added =
        suggestions.emplace_back(Suggestion{{merit}, rate(*named, wishes.disks, model)});
    const Shape peer = reed_solomon_shape(added.rating.layout.n(), added.rating.layout.k());
    if (peer.spec != named->spec) {
      added.reed_solomon = rate(construct(peer.spec), wishes.disks, model);
    }
  };

  const std::size_t losses = losses_for(wishes);
  const Candidates candidates(wishes, losses);
  offer(Merit::kRecommended, candidates.recommended());
  offer(Merit::kLeastSpace, candidates.least_space(1));
  offer(Merit::kLeastSpaceWithLocalRepair, candidates.least_space(2.0 / 3));
  offer(Merit::kCheapestRepair, candidates.cheapest_repair());
  offer(Merit::kOneMoreLoss, Candidates(wishes, losses + 1).recommended());
  return suggestions;
}

std::size_t usual_losses(std::size_t disks) {
  if (disks < 4) return 1;
  return disks < 10 ? 2 : 3;
}

Layout default_layout(std::size_t disks) {
  const Wishes wishes{disks};
  return Candidates(wishes, losses_for(wishes)).recommended().value().layout();
}

}  // namespace mendfs::codec

#include "codec/analysis/recoverability.h"

#include <algorithm>
#include <optional>
#include <vector>

#include "codec/analysis/elimination.h"
#include "codec/analysis/local_encoding.h"
#include "codec/analysis/minimum_distance.h"
#include "codec/analysis/shuffler.h"
#include "codec/analysis/span.h"

// Each group can mend as many losses as it has checks of its own. What is left over, and what is
// lost outside the groups, falls to the global checks. A pattern is allowed if those are enough.

namespace mendfs::codec {
namespace {

/// The shards split into parts: the groups that have checks, and every other shard by itself.
struct Topology {
  struct Part {
    Layout::Group shards;
    std::size_t checks;
  };

  std::vector<Part> parts;
  std::size_t global_checks;

  /// The shards of `order` that can be lost in turn while the pattern stays allowed.
  [[nodiscard]] Matrix::Indices allowed_among(const Matrix::Indices& order) const {
    std::vector<std::size_t> part_of(kMaxShards);
    std::vector<std::size_t> spare;
    for (const Part& part : parts) {
      for (const std::size_t shard : part.shards) part_of[shard] = spare.size();
      spare.push_back(part.checks);
    }
    std::size_t global = global_checks;
    Matrix::Indices lost;
    for (const std::size_t shard : order) {
      std::size_t& payer = spare[part_of[shard]] > 0 ? spare[part_of[shard]] : global;
      if (payer == 0) continue;
      --payer;
      lost.push_back(shard);
    }
    return lost;
  }
};

std::optional<Topology> topology_of(const Code& code) {
  const std::size_t n = code.generator.columns();
  Topology topology{.global_checks = n - code.generator.rows()};
  IndexSet grouped;
  for (const Layout::Group& group : code.groups) {
    const std::size_t checks = group.size() - code.generator.with_columns(group).rank();
    if (checks == 0) continue;
    if ((grouped & set_of(group)).any()) return std::nullopt;
    grouped |= set_of(group);
    topology.parts.push_back({group, checks});
    topology.global_checks -= checks;
  }
  if (grouped.none()) return std::nullopt;
  for (const std::size_t shard : indices_of(first_indices(n) & ~grouped)) {
    topology.parts.push_back({{shard}, 0});
  }
  return topology;
}

/// Tries the allowed patterns in which each part loses nothing, or more than it can mend. If the
/// groups are MDS, the other patterns come down to these.
class OverloadSearch {
 public:
  /// `checks` has a column for each shard.
  OverloadSearch(const Matrix& checks, const Topology& topology, Budget& budget)
      : elimination_(checks.with_columns(lay_out(topology))), budget_(budget) {
    found_ = topology.global_checks > 0 && extend(0, shards_.size(), 0, topology.global_checks);
  }

  /// None if all of them decode, or if the budget ran out.
  [[nodiscard]] std::optional<Matrix::Indices> fatal_pattern() const {
    return found_ ? std::optional(lost_) : std::nullopt;
  }

 private:
  struct Extent {
    std::size_t begin;
    std::size_t end;
    std::size_t checks;
  };

  const Matrix::Indices& lay_out(const Topology& topology) {
    for (const auto& [shards, checks] : topology.parts) {
      const Extent extent{shards_.size(), shards_.size() + shards.size(), checks};
      extents_.insert(extents_.end(), shards.size(), extent);
      shards_.insert(shards_.end(), shards.begin(), shards.end());
    }
    return shards_;
  }

  /// Loses one more of the columns from `first` to `end`. The part of the last loss has had
  /// `in_part` losses, and `global` checks are still unused.
  bool extend(std::size_t first, std::size_t end, std::size_t in_part, std::size_t global) {
    for (std::size_t column = first; column < end && !budget_.exhausted(); ++column) {
      const Extent& part = extents_[column];
      const std::size_t losses = part.begin < first ? in_part + 1 : 1;
      const bool overloads = losses > part.checks;
      const std::size_t left = overloads ? global - 1 : global;
      lost_.push_back(shards_[column]);
      budget_.spend(elimination_.rest().rows() + 8);
      if (elimination_.spans(column)) return true;
      if (left > 0) {
        const bool is_last_part = !overloads && left == 1;
        budget_.spend(elimination_.push(column, is_last_part ? part.end : shards_.size()));
        if (extend(column + 1, overloads ? shards_.size() : part.end, losses, left)) return true;
        elimination_.pop();
      }
      lost_.pop_back();
    }
    return false;
  }

  Matrix::Indices shards_;
  std::vector<Extent> extents_;
  Elimination elimination_;
  Budget& budget_;
  Matrix::Indices lost_;
  bool found_ = false;
};

/// A group that is not MDS wastes one of its checks on some of its losses. Those are fatal once the
/// rest of the code has lost all that it may.
std::optional<Matrix::Indices> fatal_by_weak_group(const Code& code, const Topology& topology,
                                                   Budget& budget) {
  for (const auto& [shards, checks] : topology.parts) {
    const Topology alone{{{index_range(0, shards.size()), 0}}, checks};
    const Matrix own_checks = code.generator.with_columns(shards).null_space();
    auto order = OverloadSearch(own_checks, alone, budget).fatal_pattern();
    if (!order) continue;
    for (std::size_t& member : *order) member = shards[member];
    const IndexSet elsewhere = first_indices(code.generator.columns()) & ~set_of(shards);
    for (const IndexSet& next : {elsewhere, set_of(shards) & ~set_of(*order)}) {
      for (const std::size_t shard : indices_of(next)) order->push_back(shard);
    }
    return topology.allowed_among(*order);
  }
  return std::nullopt;
}

/// Keeps only the losses that it takes to be fatal.
Recoverability refuted_by(const Matrix& checks, const Matrix::Indices& lost) {
  const Matrix words = checks.with_columns(lost).null_space();
  IndexSet witness;
  for (std::size_t i = 0; i < lost.size(); ++i) witness[lost[i]] = words(0, i) != 0;
  return {Recoverability::kNo, witness};
}

Recoverability sampled_recoverability(const Matrix& checks, const Topology& topology,
                                      Budget budget) {
  constexpr std::size_t kFewest = 20;
  constexpr std::size_t kMost = 20'000;
  Span span(checks);
  Shuffler shuffler;
  Matrix::Indices order = index_range(0, checks.columns());
  std::size_t samples = 0;
  for (; samples < (budget.exhausted() ? kFewest : kMost); ++samples) {
    shuffler.shuffle(order);
    const Matrix::Indices lost = topology.allowed_among(order);
    span.clear();
    for (const std::size_t shard : lost) {
      if (!span.add(shard)) return refuted_by(checks, lost);
    }
    budget.spend(span.take_work() + 16 * order.size());
  }
  return {.verdict = Recoverability::kYesInSamples, .samples = samples};
}

}  // namespace

Recoverability recoverability(const Code& code, Budget budget) {
  if (is_proven_mds(code)) return {Recoverability::kYes};
  // Only groups that are confined to some of the symbols limit the distance by themselves.
  if (std::ranges::count(code.limits, Limit::kDistance, &Limit::quantity) > 0) {
    return ledc_recoverability(code, budget);
  }
  const std::optional<Topology> topology = topology_of(code);
  if (!topology) return {Recoverability::kNotApplicable};

  const Matrix checks = code.generator.null_space();
  Budget for_proof(budget.left() / 2);
  budget.spend(for_proof.left());
  auto fatal = fatal_by_weak_group(code, *topology, for_proof);
  if (!fatal) fatal = OverloadSearch(checks, *topology, for_proof).fatal_pattern();
  if (fatal) return refuted_by(checks, *fatal);
  if (!for_proof.exhausted()) return {Recoverability::kYes};
  return sampled_recoverability(checks, *topology, budget);
}

}  // namespace mendfs::codec

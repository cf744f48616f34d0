#include "codec/planning/easy_repair.h"

#include <algorithm>
#include <ranges>
#include <unordered_map>

namespace mendfs::codec {
namespace {

/// The shards that have been read or made so far.
class Hand {
 public:
  Hand(std::span<const IndexSet> columns, std::span<const std::size_t> reads)
      : columns_(columns), shards_(reads.begin(), reads.end()) {
    for (const std::size_t shard : reads) by_column_.emplace(columns[shard], shard);
  }

  [[nodiscard]] bool holds(const IndexSet& column) const { return by_column_.contains(column); }

  /// Makes those of `candidates` that are the XOR of two shards held before this call, and says
  /// whether there were any. The steps of one call do not depend on each other.
  bool extend(const IndexSet& candidates) {
    const std::size_t before = steps_.size();
    for (const std::size_t shard : indices_of(candidates)) {
      if (holds(columns_[shard])) continue;
      for (const std::size_t left : shards_) {
        const auto right = by_column_.find(columns_[shard] ^ columns_[left]);
        if (right == by_column_.end()) continue;
        steps_.push_back({shard, left, right->second});
        break;
      }
    }
    for (const Xor& step : std::span(steps_).subspan(before)) {
      if (by_column_.emplace(columns_[step.result], step.result).second) {
        shards_.push_back(step.result);
      }
    }
    return steps_.size() > before;
  }

  /// The steps that lead to `targets`, which it holds.
  [[nodiscard]] XorChain chain_to(std::span<const IndexSet> targets) const {
    XorChain chain;
    for (const IndexSet& target : targets) chain.results.push_back(by_column_.at(target));
    IndexSet needed = set_of(chain.results);
    for (const Xor& step : std::views::reverse(steps_)) {
      if (!needed[step.result]) continue;
      needed.set(step.left).set(step.right);
      chain.steps.push_back(step);
    }
    std::ranges::reverse(chain.steps);
    return chain;
  }

 private:
  std::span<const IndexSet> columns_;
  std::vector<std::size_t> shards_;
  std::unordered_map<IndexSet, std::size_t> by_column_;
  std::vector<Xor> steps_;
};

}  // namespace

std::vector<IndexSet> binary_columns(const Layout& layout) {
  if (std::ranges::max(layout.generator()) > 1) return {};
  std::vector<IndexSet> columns(layout.n());
  for (std::size_t shard = 0; shard < layout.n(); ++shard) {
    for (std::size_t symbol = 0; symbol < layout.k(); ++symbol) {
      columns[shard][symbol] = layout.coefficient(symbol, shard) == 1;
    }
  }
  return columns;
}

std::optional<XorChain> easy_repair(std::span<const IndexSet> columns,
                                    std::span<const std::size_t> reads,
                                    std::span<const IndexSet> targets) {
  IndexSet wanted;
  for (std::size_t shard = 0; shard < columns.size(); ++shard) {
    wanted[shard] = std::ranges::count(targets, columns[shard]) > 0;
  }
  Hand hand(columns, reads);
  while (
      !std::ranges::all_of(targets, [&](const IndexSet& target) { return hand.holds(target); })) {
    if (!hand.extend(wanted) && !hand.extend(first_indices(columns.size()))) return std::nullopt;
  }
  return hand.chain_to(targets);
}

}  // namespace mendfs::codec

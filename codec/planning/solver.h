#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "codec/algebra/tableau.h"
#include "codec/analysis/locality.h"
#include "codec/planner.h"
#include "codec/planning/fewest_reads.h"

namespace mendfs::codec {

/// Works out the answers that Planner promises and caches, and itself remembers only the smallest
/// repair sets. The sets of available shards must lie within the layout, and `in_hand` within
/// `available`. Any thread may call it.
class Solver {
 public:
  Solver(Layout layout, Kernel kernel);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Encoding& encoding() const { return encoding_; }

  [[nodiscard]] std::shared_ptr<const Plan> plan(const Selection& wanted, const IndexSet& available,
                                                 const IndexSet& in_hand) const;
  [[nodiscard]] std::shared_ptr<const Plan> check(const IndexSet& available) const;
  [[nodiscard]] Selection derivable(const IndexSet& available) const;

  /// `available` must be decodable.
  [[nodiscard]] std::size_t margin(const IndexSet& available) const;

 private:
  [[nodiscard]] std::optional<Tableau> express(const Selection& wanted,
                                               const IndexSet& available) const;
  [[nodiscard]] IndexSet copies_of(const Selection& wanted, const IndexSet& available,
                                   const IndexSet& in_hand) const;
  [[nodiscard]] std::shared_ptr<const Plan> as_chain(const IndexSet& reads,
                                                     const Selection& wanted) const;
  [[nodiscard]] IndexSet reads_to_repair(std::size_t shard, const Tableau& tableau,
                                         const Givens& givens, const IndexSet& available) const;
  [[nodiscard]] bool needs_search(const Selection& wanted, const IndexSet& available) const;

  Layout layout_;
  Kernel kernel_;
  /// Column j is shard j, and column n + i is symbol i.
  Matrix vectors_;
  /// For each symbol, the shards that hold it verbatim.
  std::vector<IndexSet> holders_;
  std::vector<IndexSet> groups_;
  Encoding encoding_;
  std::vector<IndexSet> binary_columns_;
  bool is_ledc_;
  mutable std::once_flag repair_sets_found_;
  mutable RepairSets repair_sets_;
};

}  // namespace mendfs::codec

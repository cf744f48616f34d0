#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "layout.h"
#include "transform.h"

namespace mendfs::codec {

/// Some data symbols and some shards of one layout.
struct Selection {
  IndexSet symbols;
  IndexSet shards;

  bool operator==(const Selection&) const = default;
};

/// Which shards to read, and how to combine them.
struct Plan {
  /// The transform's inputs, ascending. It uses every one of them.
  std::vector<std::size_t> reads;
  /// The transform's outputs: these symbols, ascending, and then these shards, ascending.
  Selection yields;
  Transform transform;
  /// If the transform works by XORs of two shards that give a third, as it always can in a simplex
  /// code, those steps. One may make a shard that is no output, to save reading it.
  std::vector<Xor> chain;
};

/// How to turn k data symbols into n shards with the least copying.
struct Encoding {
  /// For each symbol, the first shard that holds it verbatim, if any does.
  std::vector<std::optional<std::size_t>> verbatim;
  /// All other shards, ascending.
  std::vector<std::size_t> computed;
  /// From the k symbols to the computed shards.
  Transform transform;
};

/// Plans reads and repairs for any linear code, and caches the answers by pattern within a fixed
/// bound. It does no I/O. Any thread may call it. Indices from n up in `available` are ignored.
class Planner {
 public:
  explicit Planner(Layout layout, Kernel kernel = Kernel::best());
  Planner(const Planner&) = delete;
  Planner& operator=(const Planner&) = delete;
  ~Planner();

  [[nodiscard]] const Layout& layout() const;
  [[nodiscard]] const Encoding& encoding() const;

  /// The plan that yields `wanted` from the fewest shards of `available`, or null if they do not
  /// determine all of it. Shards of `available` that are also `in_hand` have been read already and
  /// cost nothing. Among plans of equal cost, one inside a local group wins. The search is exact
  /// while it is quick; past that it returns the cheapest found, never worse than a group's.
  /// In an LEDC a group that can serve the request alone does so, even from more shards, unless one
  /// shard is all that is wanted, plain copies will do, or shards from outside it are in hand.
  /// Throws std::out_of_range if `wanted` names a symbol or shard that the layout lacks.
  [[nodiscard]] std::shared_ptr<const Plan> plan(const Selection& wanted, const IndexSet& available,
                                                 const IndexSet& in_hand = {}) const;

  /// Every parity equation among `available`: a plan that yields the redundant shards from the
  /// others, to be compared with what those shards hold. It yields nothing if none is redundant.
  [[nodiscard]] std::shared_ptr<const Plan> check(const IndexSet& available) const;

  /// Everything that `available` determines, itself included.
  [[nodiscard]] Selection derivable(const IndexSet& available) const;

  /// Whether `available` determines all k symbols.
  [[nodiscard]] bool decodable(const IndexSet& available) const;

  /// How many more shards can be lost, whichever they are, with the rest still decodable. Empty if
  /// `available` does not decode. Exact while that is quick, and otherwise a lower bound.
  [[nodiscard]] std::optional<std::size_t> margin(const IndexSet& available) const;

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace mendfs::codec

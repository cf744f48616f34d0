#include "codec/planner.h"

#include <algorithm>
#include <utility>

#include "codec/planning/memo.h"
#include "codec/planning/solver.h"

namespace mendfs::codec {
namespace {

struct Request {
  Selection wanted;
  IndexSet available;
  IndexSet in_hand;

  bool operator==(const Request&) const = default;
};

struct RequestHash {
  std::size_t operator()(const Request& request) const {
    const std::hash<IndexSet> hash;
    return hash(request.wanted.symbols) + 3 * hash(request.wanted.shards) +
           5 * hash(request.available) + 7 * hash(request.in_hand);
  }
};

constexpr std::size_t kMemoEntries = 4096;

/// A plan grows with the generator, so wide layouts keep fewer in the same few MiB.
std::size_t plans_to_keep(const Layout& layout) {
  constexpr std::size_t kCoefficients = std::size_t{1} << 22;
  return std::min(kMemoEntries, kCoefficients / layout.generator().size());
}

}  // namespace

class Planner::Engine {
 public:
  Engine(Layout layout, Kernel kernel) : solver(std::move(layout), kernel) {}

  const Solver solver;
  const IndexSet shards = first_indices(solver.layout().n());
  Memo<Request, std::shared_ptr<const Plan>, RequestHash> plans{plans_to_keep(solver.layout())};
  Memo<IndexSet, std::shared_ptr<const Plan>> checks{plans_to_keep(solver.layout())};
  Memo<IndexSet, Selection> derivables{kMemoEntries};
  Memo<IndexSet, std::size_t> margins{kMemoEntries};
};

Planner::Planner(Layout layout, Kernel kernel)
    : engine_(std::make_unique<Engine>(std::move(layout), kernel)) {}

Planner::~Planner() = default;

const Layout& Planner::layout() const { return engine_->solver.layout(); }

const Encoding& Planner::encoding() const { return engine_->solver.encoding(); }

std::shared_ptr<const Plan> Planner::plan(const Selection& wanted, const IndexSet& available,
                                          const IndexSet& in_hand) const {
  const IndexSet present = available & engine_->shards;
  const Request request{wanted, present, in_hand & present};
  return engine_->plans.get(request,
                            [&] { return engine_->solver.plan(wanted, present, request.in_hand); });
}

std::shared_ptr<const Plan> Planner::check(const IndexSet& available) const {
  const IndexSet present = available & engine_->shards;
  return engine_->checks.get(present, [&] { return engine_->solver.check(present); });
}

Selection Planner::derivable(const IndexSet& available) const {
  const IndexSet present = available & engine_->shards;
  return engine_->derivables.get(present, [&] { return engine_->solver.derivable(present); });
}

bool Planner::decodable(const IndexSet& available) const {
  const std::size_t lost = (engine_->shards & ~available).count();
  return lost < layout().distance() || derivable(available).symbols.count() == layout().k();
}

std::optional<std::size_t> Planner::margin(const IndexSet& available) const {
  if (!decodable(available)) return std::nullopt;
  const IndexSet present = available & engine_->shards;
  return engine_->margins.get(present, [&] { return engine_->solver.margin(present); });
}

}  // namespace mendfs::codec

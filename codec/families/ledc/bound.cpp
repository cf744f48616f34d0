#include "codec/families/ledc/bound.h"

#include <utility>

#include "codec/algebra/matching.h"
#include "codec/algebra/weight.h"

namespace mendfs::codec::ledc {
namespace {

/// The least bound below `ceiling` from a set of symbols that has one of `suspects` in it.
///
/// Give every symbol a shard of its own. By Hall's theorem, a symbol can then take as many more as
/// the least surplus of shards over symbols among the sets that it is in.
std::optional<Bound> bound_below(const Structure& structure, const Hosts& hosts,
                                 const Indices& suspects, std::size_t ceiling) {
  std::vector<Indices> options = structure.holders;
  Indices room;
  for (const Group& group : structure.groups) room.push_back(group.shards.size());
  for (const std::size_t symbol : indices_of(hosted_symbols(hosts))) {
    --room[*hosts[symbol]];
    options[symbol].insert(options[symbol].begin(), room.size());
    room.push_back(1);
  }
  Matching one_each(options, std::move(room));
  for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) one_each.seat(symbol);

  std::optional<Bound> least;
  for (const std::size_t symbol : suspects) {
    Matching matching = one_each;
    std::size_t seats = 1;
    while (seats < ceiling && matching.seat(symbol)) ++seats;
    if (seats == ceiling) continue;
    least = {seats, matching.crowd()};
    ceiling = seats;
  }
  return least;
}

/// Branch and bound over the shared symbols, whose first descent is the greedy choice.
class HostSearch {
 public:
  HostSearch(const Structure& structure, std::size_t d_max, Budget& budget)
      : structure_(structure), d_max_(d_max), budget_(budget), hosts_(structure.k()) {
    for (std::size_t symbol = 0; symbol < structure.k(); ++symbol) {
      const Indices& holders = structure.holders[symbol];
      if (holders.size() == 1) hosts_[symbol] = holders.front();
      if (holders.size() > 1) shared_.push_back(symbol);
    }
    best_ = hosts_;
    explore(shared_, 0);
  }

  [[nodiscard]] const Hosts& best() const { return best_; }

 private:
  void explore(std::span<const std::size_t> undecided, std::size_t hosted) {
    if (hosted > most_) {
      most_ = hosted;
      best_ = hosts_;
    }
    if (hosted + undecided.size() <= most_ || budget_.exhausted()) return;
    const std::size_t symbol = undecided.front();
    for (const std::size_t g : structure_.holders[symbol]) {
      hosts_[symbol] = g;
      if (keeps_bound(structure_.groups[g])) explore(undecided.subspan(1), hosted + 1);
    }
    hosts_[symbol].reset();
    explore(undecided.subspan(1), hosted);
  }

  /// A new host can only harm the symbols of its own group.
  bool keeps_bound(const Group& group) {
    constexpr std::size_t kSeatCells = 32;
    budget_.spend(kSeatCells * (structure_.n + group.symbols.size() * d_max_));
    return !bound_below(structure_, hosts_, group.symbols, d_max_);
  }

  const Structure& structure_;
  std::size_t d_max_;
  Budget& budget_;
  Indices shared_;
  Hosts hosts_;
  Hosts best_;
  std::size_t most_ = 0;
};

}  // namespace

Bound distance_bound(const Structure& structure) {
  const std::size_t k = structure.k();
  return *bound_below(structure, Hosts(k), index_range(0, k), structure.n + 1);
}

Hosts affordable_hosts(const Structure& structure, std::size_t d_max, Budget& budget) {
  return HostSearch(structure, d_max, budget).best();
}

Code code_of(const Structure& structure, Matrix generator, std::size_t distance) {
  const Bound bound = distance_bound(structure);
  const Matrix words = generator.with_rows(indices_of(bound.symbols)).echelon_form();
  const std::span<const Element> lightest = lightest_row(words);

  Code code{.generator = std::move(generator),
            .distance = distance,
            .light_word = {lightest.begin(), lightest.end()},
            .limits = {{"d_max", Limit::kDistance, bound.d_max}}};
  for (const Group& group : structure.groups) code.groups.push_back(group.shards);
  return code;
}

}  // namespace mendfs::codec::ledc

#include "codec/planning/solver.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "codec/algebra/distance.h"
#include "codec/algebra/weight.h"
#include "codec/planning/easy_repair.h"

namespace mendfs::codec {
namespace {

using Indices = Matrix::Indices;

Matrix generator_matrix(const Layout& layout) {
  return {Field::bytes(), layout.k(), layout.n(), layout.generator()};
}

Matrix shards_and_symbols(const Layout& layout) {
  Matrix vectors(Field::bytes(), layout.k(), layout.n() + layout.k());
  for (std::size_t symbol = 0; symbol < layout.k(); ++symbol) {
    std::ranges::copy(layout.generator().subspan(symbol * layout.n(), layout.n()),
                      vectors.row(symbol).begin());
    vectors(symbol, layout.n() + symbol) = 1;
  }
  return vectors;
}

std::optional<std::size_t> first_of(const IndexSet& set) {
  if (set.none()) return std::nullopt;
  return indices_of(set).front();
}

Encoding make_encoding(const Layout& layout, const std::vector<IndexSet>& holders, Kernel kernel) {
  std::vector<std::optional<std::size_t>> verbatim;
  IndexSet others = first_indices(layout.n());
  for (const IndexSet& shards : holders) {
    verbatim.push_back(first_of(shards));
    if (verbatim.back()) others.reset(*verbatim.back());
  }
  Indices computed = indices_of(others);
  std::vector<std::uint8_t> coefficients;
  for (const std::size_t shard : computed) {
    for (std::size_t symbol = 0; symbol < layout.k(); ++symbol) {
      coefficients.push_back(layout.coefficient(symbol, shard));
    }
  }
  Transform transform(computed.size(), layout.k(), std::move(coefficients), kernel);
  return {std::move(verbatim), std::move(computed), std::move(transform)};
}

/// Whether the groups share out the shards, and each determines every symbol that it depends on.
bool is_locally_decodable(const Layout& layout) {
  const Matrix generator = generator_matrix(layout);
  IndexSet covered;
  for (const Layout::Group& group : layout.groups()) {
    if ((covered & set_of(group)).any()) return false;
    covered |= set_of(group);
    const Matrix local = generator.with_columns(group);
    std::size_t symbols = 0;
    for (std::size_t row = 0; row < local.rows(); ++row) {
      symbols += std::ranges::max(local.row(row)) != 0 ? 1 : 0;
    }
    if (local.rank() != symbols) return false;
  }
  return covered.count() == layout.n();
}

/// The plan that computes the tableau's targets from its present support.
std::shared_ptr<const Plan> make_plan(const Tableau& tableau, const Selection& yields,
                                      Kernel kernel) {
  Indices reads = indices_of(tableau.support());
  std::vector<std::uint8_t> coefficients(tableau.targets() * reads.size());
  for (std::size_t input = 0; input < reads.size(); ++input) {
    const std::size_t row =
        std::ranges::find(tableau.basis(), reads[input]) - tableau.basis().begin();
    for (std::size_t target = 0; target < tableau.targets(); ++target) {
      coefficients[target * reads.size() + input] = tableau.coefficient(target, row);
    }
  }
  Transform transform(tableau.targets(), reads.size(), std::move(coefficients), kernel);
  return std::make_shared<const Plan>(Plan{std::move(reads), yields, std::move(transform)});
}

}  // namespace

Solver::Solver(Layout layout, Kernel kernel)
    : layout_(std::move(layout)),
      kernel_(kernel),
      vectors_(shards_and_symbols(layout_)),
      holders_(unit_columns(generator_matrix(layout_))),
      encoding_(make_encoding(layout_, holders_, kernel)),
      binary_columns_(binary_columns(layout_)),
      is_ledc_(is_locally_decodable(layout_)) {
  for (const Layout::Group& group : layout_.groups()) groups_.push_back(set_of(group));
}

std::shared_ptr<const Plan> Solver::plan(const Selection& wanted, const IndexSet& available,
                                         const IndexSet& in_hand) const {
  if ((wanted.symbols >> layout_.k()).any() || (wanted.shards >> layout_.n()).any()) {
    throw std::out_of_range("a plan was asked for a symbol or shard that the layout lacks");
  }
  std::optional<Tableau> tableau = express(wanted, available);
  if (!tableau) return nullptr;

  const Givens givens{in_hand, copies_of(wanted, available, in_hand)};
  givens.prefer(*tableau, available);
  if (needs_search(wanted, available)) {
    const bool is_one_shard = wanted.symbols.none() && wanted.shards.count() == 1;
    tableau->prefer({is_one_shard
                         ? reads_to_repair(*first_of(wanted.shards), *tableau, givens, available)
                         : fewest_reads(*tableau, givens, groups_,
                                        is_ledc_ ? Reach::kOneGroupIfAble : Reach::kAnywhere)});
  }
  if (auto chained = as_chain(tableau->support(), wanted)) return chained;
  return make_plan(*tableau, wanted, kernel_);
}

// One lost shard is the common case, and is worth one thorough search for all of them.
IndexSet Solver::reads_to_repair(std::size_t shard, const Tableau& tableau, const Givens& givens,
                                 const IndexSet& available) const {
  std::call_once(repair_sets_found_, [this] {
    const Code code{generator_matrix(layout_), layout_.groups(), layout_.distance()};
    repair_sets_ = smallest_repair_sets(code, Budget(kRepairSetSearch));
  });
  std::vector<IndexSet> hints;
  std::ranges::copy_if(groups_, std::back_inserter(hints),
                       [&](const IndexSet& group) { return group[shard] || is_ledc_; });
  const IndexSet& smallest = hints.emplace_back(repair_sets_.sets[shard]);
  const std::optional<Interval>& size = repair_sets_.sizes[shard];
  const bool is_unbeatable =
      size && size->is_exact() && (smallest & ~available).none() && givens.in_hand.none();
  return fewest_reads(tableau, givens, hints,
                      is_unbeatable ? Reach::kOneGroupIfAble : Reach::kAnywhere);
}

std::shared_ptr<const Plan> Solver::as_chain(const IndexSet& reads, const Selection& wanted) const {
  if (binary_columns_.empty()) return nullptr;
  std::vector<IndexSet> targets;
  for (const std::size_t symbol : indices_of(wanted.symbols)) targets.push_back(set_of({symbol}));
  for (const std::size_t shard : indices_of(wanted.shards)) {
    targets.push_back(binary_columns_[shard]);
  }
  Indices inputs = indices_of(reads);
  std::optional<XorChain> chain = easy_repair(binary_columns_, inputs, targets);
  if (!chain) return nullptr;
  Transform transform = Transform::of_chain(chain->results, inputs, chain->steps, kernel_);
  return std::make_shared<const Plan>(
      Plan{std::move(inputs), wanted, std::move(transform), std::move(chain->steps)});
}

std::shared_ptr<const Plan> Solver::check(const IndexSet& available) const {
  const IndexSet basis = set_of(express({}, available)->basis());
  const Selection redundant{.shards = available & ~basis};
  return make_plan(*express(redundant, basis), redundant, kernel_);
}

Selection Solver::derivable(const IndexSet& available) const {
  Matrix reduced = vectors_;
  const std::size_t rank = reduced.reduce(indices_of(available)).size();
  const std::size_t n = layout_.n();
  Selection found{first_indices(layout_.k()), first_indices(n)};
  for (std::size_t row = rank; row < reduced.rows(); ++row) {
    for (std::size_t column = 0; column < reduced.columns(); ++column) {
      if (reduced(row, column) == 0) continue;
      (column < n ? found.shards[column] : found.symbols[column - n]) = false;
    }
  }
  return found;
}

// What is left is a code too, and each loss has lowered its distance by at most one.
std::size_t Solver::margin(const IndexSet& available) const {
  const std::size_t lost = layout_.n() - available.count();
  const std::size_t known = layout_.distance() > lost ? layout_.distance() - lost : 1;
  return proven_distance(vectors_.with_columns(indices_of(available)), known) - 1;
}

// Verbatim shards go first: they need no elimination, and a reader is likely to want them anyway.
std::optional<Tableau> Solver::express(const Selection& wanted, const IndexSet& available) const {
  const IndexSet computed = set_of(encoding_.computed);
  Indices sources = indices_of(available & ~computed);
  for (const std::size_t shard : indices_of(available & computed)) sources.push_back(shard);

  Indices targets;
  for (const std::size_t symbol : indices_of(wanted.symbols)) {
    targets.push_back(layout_.n() + symbol);
  }
  for (const std::size_t shard : indices_of(wanted.shards)) targets.push_back(shard);
  return Tableau::over(vectors_, sources, targets);
}

IndexSet Solver::copies_of(const Selection& wanted, const IndexSet& available,
                           const IndexSet& in_hand) const {
  IndexSet copies = wanted.shards & available;
  for (const std::size_t symbol : indices_of(wanted.symbols)) {
    const IndexSet held = holders_[symbol] & in_hand;
    if (const auto shard = first_of(held.any() ? held : holders_[symbol] & available)) {
      copies.set(*shard);
    }
  }
  return copies;
}

// Nothing beats copying. Nor is there a choice to make in an MDS code: any k shards are
// independent, so a lost one takes k others.
bool Solver::needs_search(const Selection& wanted, const IndexSet& available) const {
  bool all_available = (wanted.shards & ~available).none();
  for (const std::size_t symbol : indices_of(wanted.symbols)) {
    if (holders_[symbol].none()) return true;
    if ((holders_[symbol] & available).none()) all_available = false;
  }
  const bool is_mds = layout_.distance() == layout_.n() - layout_.k() + 1;
  return !all_available && !is_mds;
}

}  // namespace mendfs::codec

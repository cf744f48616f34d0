#include "codec/analysis/survival.h"

#include <algorithm>
#include <cmath>

#include "codec/analysis/binomial.h"
#include "codec/analysis/elimination.h"
#include "codec/analysis/shuffler.h"
#include "codec/analysis/span.h"

// A pattern decodes if the generator's surviving columns span, or equally if the checks' lost
// columns are independent. Each method below uses whichever matrix has fewer rows.

namespace mendfs::codec {
namespace {

constexpr std::size_t kFewestSamples = 400;
constexpr std::size_t kMostSamples = 100'000;

Survival counted_survival(double patterns, double fatal) {
  Survival entry{.share = (patterns - fatal) / patterns, .is_exact = true};
  if (fatal > 0) entry.share = std::clamp(entry.share, 0.0, std::nextafter(1.0, 0.0));
  if (patterns <= 0x1p53) {
    entry.patterns = static_cast<std::size_t>(patterns);
    entry.decoded = static_cast<std::size_t>(patterns - fatal);
  }
  return entry;
}

/// Adds to each entry of `counts` the independent sets of that size that extend the chosen columns.
void count_independent(Elimination& checks, std::size_t first, std::size_t n,
                       std::vector<double>& counts) {
  const std::size_t size = checks.depth() + 1;
  for (std::size_t shard = first; shard < n; ++shard) {
    if (checks.spans(shard)) continue;
    ++counts[size];
    if (size + 1 == counts.size()) continue;
    checks.push(shard);
    count_independent(checks, shard + 1, n, counts);
    checks.pop();
  }
}

/// A set of survivors is its first basis, and any of the shards that the members of that basis
/// before them span. `tally[rank][spanned]` counts the bases of too low a rank by those shards.
void count_deficient(Elimination& generator, std::size_t first, std::size_t n, std::size_t spanned,
                     std::vector<std::vector<double>>& tally) {
  for (std::size_t shard = first; shard < n; ++shard) {
    if (generator.spans(shard)) {
      ++spanned;
    } else if (generator.depth() + 1 < tally.size()) {
      generator.push(shard);
      count_deficient(generator, shard + 1, n, spanned, tally);
      generator.pop();
    }
  }
  ++tally[generator.depth()][spanned];
}

void count_by_losses(const Matrix& generator, std::size_t most, std::vector<Survival>& table) {
  const std::size_t n = generator.columns();
  Elimination checks(generator.null_space());
  std::vector<double> decoded(most + 1);
  count_independent(checks, 0, n, decoded);
  while (table.size() <= most) {
    const double patterns = binomial(n, table.size());
    table.push_back(counted_survival(patterns, patterns - decoded[table.size()]));
  }
}

void count_by_survivors(const Matrix& generator, std::vector<Survival>& table) {
  const std::size_t n = generator.columns();
  const std::size_t k = generator.rows();
  Elimination elimination(generator);
  std::vector tally(k, std::vector<double>(n + 1));
  count_deficient(elimination, 0, n, 0, tally);
  while (table.size() <= n - k) {
    const std::size_t survivors = n - table.size();
    double fatal = 0;
    for (std::size_t rank = 0; rank < k; ++rank) {
      for (std::size_t spanned = 0; spanned <= n; ++spanned) {
        fatal += tally[rank][spanned] * binomial(spanned, survivors - rank);
      }
    }
    table.push_back(counted_survival(binomial(n, survivors), fatal));
  }
}

/// Every beginning of a random order of the shards is a random pattern, so one elimination gives a
/// sample for each number of losses.
void sample_survival(const Matrix& generator, Budget& budget, std::vector<Survival>& table) {
  const std::size_t n = generator.columns();
  const std::size_t k = generator.rows();
  const bool by_survivors = 2 * k < n;
  Span span(by_survivors ? generator.echelon_form() : generator.null_space());
  Shuffler shuffler;
  std::vector<std::size_t> order = index_range(0, n);
  std::vector<std::size_t> decoded(n - k + 1);
  std::size_t samples = 0;
  for (; samples < (budget.exhausted() ? kFewestSamples : kMostSamples); ++samples) {
    shuffler.shuffle(order);
    span.clear();
    std::size_t taken = 0;
    if (by_survivors) {
      while (span.rank() < k) span.add(order[taken++]);
    } else {
      while (taken < n - k && span.add(order[taken])) ++taken;
    }
    const std::size_t survived = by_survivors ? n - taken : taken;
    for (std::size_t losses = 0; losses <= survived; ++losses) ++decoded[losses];
    budget.spend(span.take_work() + 8 * n);
  }
  while (table.size() <= n - k) {
    const std::size_t count = decoded[table.size()];
    table.push_back({.share = static_cast<double>(count) / static_cast<double>(samples),
                     .patterns = samples,
                     .decoded = count});
  }
}

}  // namespace

std::vector<Survival> survival(const Code& code, Budget budget) {
  const std::size_t n = code.generator.columns();
  const std::size_t k = code.generator.rows();
  std::vector<Survival> table(code.distance, {.share = 1, .is_exact = true});
  if (table.size() > n - k) return table;

  const auto affordable = static_cast<double>(budget.left());
  if (2 * k < n && Elimination::work_to_walk(k, n, k - 1) <= affordable) {
    count_by_survivors(code.generator, table);
    return table;
  }

  std::size_t most = 1;
  while (most < n - k && Elimination::work_to_walk(n - k, n, most) <= affordable) ++most;
  if (most >= table.size()) {
    count_by_losses(code.generator, most, table);
    budget.spend(static_cast<std::size_t>(Elimination::work_to_walk(n - k, n, most - 1)));
  }
  if (table.size() <= n - k) sample_survival(code.generator, budget, table);
  return table;
}

}  // namespace mendfs::codec

#include "codec/analysis/minimum_distance.h"

#include <algorithm>

#include "codec/analysis/coefficients.h"
#include "codec/analysis/word_search.h"

namespace mendfs::codec {
namespace {

bool is_nonzero_codeword(const Matrix& generator, std::span<const Element> word) {
  const auto in_field = [&](Element value) { return value < generator.field().order(); };
  if (word.size() != generator.columns() || !std::ranges::all_of(word, in_field)) return false;
  Matrix extended = generator;
  std::ranges::copy(word, extended.append_row().begin());
  return nonzero_places(word).any() && extended.rank() == generator.rows();
}

}  // namespace

Interval minimum_distance(const Code& code, Budget budget) {
  const Matrix& generator = code.generator;
  std::size_t upper = generator.columns() - generator.rows() + 1;
  for (const Limit& limit : code.limits) {
    if (limit.quantity == Limit::kDistance) upper = std::min(upper, limit.at_most);
  }
  for (std::size_t row = 0; row < generator.rows(); ++row) {
    upper = std::min(upper, nonzero_places(generator.row(row)).count());
  }
  if (is_nonzero_codeword(generator, code.light_word)) {
    upper = std::min(upper, nonzero_places(code.light_word).count());
  }

  const auto take = [&](const IndexSet& support) {
    upper = support.count();
    return upper - 1;
  };
  const std::size_t lower =
      search_words(generator, code.groups, code.distance, {upper - 1, take}, budget);
  return {lower, upper};
}

}  // namespace mendfs::codec

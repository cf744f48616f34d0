#include "codec/analysis/minimum_distance.h"

#include <algorithm>

#include "codec/algebra/weight.h"
#include "codec/analysis/word_search.h"

namespace mendfs::codec {
namespace {

bool is_nonzero_codeword(const Matrix& generator, std::span<const Element> word) {
  const auto in_field = [&](Element value) { return value < generator.field().order(); };
  if (word.size() != generator.columns() || !std::ranges::all_of(word, in_field)) return false;
  Matrix extended = generator;
  std::ranges::copy(word, extended.append_row().begin());
  return weight_of(word) > 0 && extended.rank() == generator.rows();
}

}  // namespace

Interval minimum_distance(const Code& code, Budget budget) {
  const Matrix& generator = code.generator;
  std::size_t upper = generator.columns() - generator.rows() + 1;
  for (const Limit& limit : code.limits) {
    if (limit.quantity == Limit::kDistance) upper = std::min(upper, limit.at_most);
  }
  upper = std::min(upper, weight_of(lightest_row(generator)));
  if (is_nonzero_codeword(generator, code.light_word)) {
    upper = std::min(upper, weight_of(code.light_word));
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

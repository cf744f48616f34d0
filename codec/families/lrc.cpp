#include "codec/families/lrc.h"

#include <fmt/core.h>

#include <utility>

namespace mendfs::codec {
namespace {

Code best_lrc(const LrcShape& shape) {
  std::optional<Code> code = maximally_recoverable(shape);
  return code ? std::move(*code) : pyramid(Field::bytes(), shape);
}

Recipe read_lrc(SpecReader& spec) {
  const std::size_t k = spec.number("the number of data shards");
  spec.expect('+');
  const std::size_t locals = spec.number("the number of local parities");
  spec.expect('+');
  const std::size_t globals = spec.number("the number of global parities");
  spec.expect_end();
  const LrcShape shape{k, locals, globals};
  shape.check(spec);
  return {fmt::format("{}+{}+{}", k, locals, globals), [=] { return best_lrc(shape); }};
}

}  // namespace

// Each symbol gets a constant a, and the globals weigh it by a and a^2. Squaring is additive, so
// two losses in each of two groups decode unless a + a' in one equals b + b' in the other. That
// cannot happen, as each group draws from its own line 2^j * GF(16), and the 17 lines meet only at
// zero.
std::optional<Code> maximally_recoverable(const LrcShape& shape) {
  constexpr std::size_t kLines = 17;
  constexpr std::size_t kPointsPerLine = 15;
  if (shape.globals > 2 || shape.locals > kLines || shape.k > kPointsPerLine * shape.locals) {
    return std::nullopt;
  }
  const Field& field = Field::bytes();
  const std::vector<Layout::Group> groups = even_groups(shape.k, shape.locals);
  Matrix weights(field, shape.k, shape.globals);
  for (std::size_t line = 0; line < shape.locals; ++line) {
    for (std::size_t member = 0; member < groups[line].size(); ++member) {
      const Element a = field.exp(line + kLines * member);
      for (std::size_t global = 0; global < shape.globals; ++global) {
        weights(groups[line][member], global) = field.power(a, global + 1);
      }
    }
  }
  return with_local_sums(weights, shape.locals);
}

Family lrc_family() {
  return {"lrc",
          "Data + local parities + global parities, as in Azure. A lost data shard is mended from "
          "its own group, at little cost in space. The usual choice for larger pools.",
          {"lrc:8+2+2", "lrc:12+2+2", "lrc:6+2+1", "lrc:20+4+3"},
          read_lrc};
}

}  // namespace mendfs::codec

#include "codec/families/lrc.h"

#include <fmt/core.h>

#include <utility>

#include "codec/families/reed_solomon.h"

namespace mendfs::codec {
namespace {

/// The code with its global parities still zero.
Code local_part(const Field& field, const LrcShape& shape) {
  Code code{Matrix(field, shape.k, shape.k + shape.locals + shape.globals),
            even_groups(shape.k, shape.locals), shape.globals + 2};
  std::size_t parity = shape.k;
  for (Layout::Group& group : code.groups) {
    for (const std::size_t symbol : group) {
      code.generator(symbol, symbol) = 1;
      code.generator(symbol, parity) = 1;
    }
    group.push_back(parity++);
  }
  return code;
}

}  // namespace

// The local parities add up to a column of ones, and a Cauchy matrix bordered with ones is still
// MDS. An arbitrary MDS code for the globals would not give that distance.
Code pyramid(const Field& field, const LrcShape& shape) {
  Code code = local_part(field, shape);
  const Matrix cauchy = reed_solomon(field, shape.k, shape.globals).generator;
  for (std::size_t symbol = 0; symbol < shape.k; ++symbol) {
    for (std::size_t global = 0; global < shape.globals; ++global) {
      code.generator(symbol, shape.k + shape.locals + global) = cauchy(symbol, shape.k + global);
    }
  }
  return code;
}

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
  Code code = local_part(field, shape);
  for (std::size_t line = 0; line < shape.locals; ++line) {
    const Layout::Group& group = code.groups[line];
    for (std::size_t member = 0; member + 1 < group.size(); ++member) {
      const Element a = field.exp(line + kLines * member);
      for (std::size_t global = 0; global < shape.globals; ++global) {
        code.generator(group[member], shape.k + shape.locals + global) = field.power(a, global + 1);
      }
    }
  }
  return code;
}

static Recipe read_lrc(SpecReader& spec) {
  const std::size_t k = spec.number("the number of data shards");
  spec.expect('+');
  const std::size_t locals = spec.number("the number of local parities");
  spec.expect('+');
  const std::size_t globals = spec.number("the number of global parities");
  spec.expect_end();
  if (k == 0 || locals == 0) spec.refuse("it needs at least one data shard and one local parity");
  if (locals > k) spec.refuse(fmt::format("{} data shards cannot fill {} groups", k, locals));
  spec.limit_shards(k + locals + globals);

  const LrcShape shape{k, locals, globals};
  std::optional<Code> best = maximally_recoverable(shape);
  return {fmt::format("{}+{}+{}", k, locals, globals),
          [=] { return best ? *best : pyramid(Field::bytes(), shape); }};
}

Family lrc_family() { return {"lrc", "", {"lrc:8+2+2"}, read_lrc}; }

}  // namespace mendfs::codec

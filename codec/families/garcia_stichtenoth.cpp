#include "codec/families/garcia_stichtenoth.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "codec/algebra/subfield.h"
#include "codec/algebra/weight.h"
#include "codec/families/curve.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

/// Above the Hermitian point (x, y) lie the solutions z of z^s + z = (x / y)^(s+1). They are told
/// apart by w = z * y / x.
struct TowerPoints {
  CurveFunction x;
  CurveFunction y;
  CurveFunction w;

  explicit TowerPoints(const Field& field) {
    for (std::size_t value = 1; value < field.order(); ++value) {
      const auto b = static_cast<Element>(value);
      for (const Element a : hermitian_fibre(field, b)) {
        const Element ratio = field.multiply(a, field.inverse(b));
        for (const Element z : hermitian_fibre(field, ratio)) {
          x.push_back(a);
          y.push_back(b);
          w.push_back(field.multiply(z, field.inverse(ratio)));
        }
      }
    }
  }
};

Recipe read_garcia_stichtenoth(SpecReader& spec) {
  const Settings settings(spec, {{"q"}, {"degree"}});
  const Field* field = byte_subfield(settings.number_among("q", {4, 16}));
  const std::size_t s = square_root_of_order(*field);
  const std::size_t degree = settings.number("degree", 0, s * s * s - s - 1);
  return {fmt::format("q={},degree={}", field->order(), degree),
          [=] { return over_bytes(garcia_stichtenoth(*field, degree)); }};
}

}  // namespace

Code garcia_stichtenoth(const Field& field, std::size_t degree) {
  const std::size_t s = square_root_of_order(field);
  if (s < 2 || s * s != field.order()) {
    throw std::invalid_argument("the order of the tower's field must be a square");
  }
  const auto [x, y, w] = TowerPoints(field);
  const std::size_t n = x.size();

  // On the Hermitian curve y has s poles, and x has s + 1.
  Matrix rows(field, 0, n);
  CurveFunction light_word;
  for (std::size_t b = 0; b < s && (s + 1) * b <= degree; ++b) {
    const std::size_t top = (degree - (s + 1) * b) / s;
    for (std::size_t a = 0; a <= top; ++a) {
      for (std::size_t c = 0; c <= s - 2; ++c) append_monomial(rows, {{y, a}, {x, b}, {w, c}});
    }
    CurveFunction word = with_many_zeros(field, {{x, b}, {y, top}, {w, s - 2}});
    if (b == 0 || weight_of(word) < weight_of(light_word)) light_word = std::move(word);
  }

  // A word has no more zeros than poles, of which w has s^2. And it vanishes on at most `degree`
  // whole groups, while on any other it has weight 2 or more.
  const std::size_t poles = s * degree + (s - 2) * s * s;
  const std::size_t distance = std::max(n - std::min(n, poles), 2 * (n / s - degree));
  return systematic_code(rows, even_groups(n, n / s), distance, std::move(light_word));
}

Family garcia_stichtenoth_family() {
  return {"garcia-stichtenoth",
          "Codes on the curve above the Hermitian one: 240 shards in groups of four with q=16, or "
          "12 in pairs with q=4. Mainly for study, as tamo-barg survives more in the same space.",
          {"garcia-stichtenoth:q=4,degree=3"},
          read_garcia_stichtenoth};
}

}  // namespace mendfs::codec

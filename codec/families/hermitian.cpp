#include "codec/families/hermitian.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "codec/algebra/subfield.h"
#include "codec/families/curve.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

/// The points that share a norm, y^(s+1), form a grid of s values of x by s + 1 values of y, unless
/// the norm is zero. The shards go grid by grid, and group by group within each.
struct HermitianPoints {
  CurveFunction norm;
  CurveFunction x;
  CurveFunction y;

  HermitianPoints(const Field& field, HermitianGroups groups) {
    const std::size_t s = square_root_of_order(field);
    std::vector<std::array<Element, 3>> points;
    for (std::size_t value = groups == HermitianGroups::kY ? 0 : 1; value < field.order();
         ++value) {
      const auto b = static_cast<Element>(value);
      for (const Element a : hermitian_fibre(field, b)) {
        points.push_back({field.power(b, s + 1), a, b});
      }
    }
    std::ranges::sort(points, {}, [&](const auto& point) {
      return groups == HermitianGroups::kX ? point : std::array{point[0], point[2], point[1]};
    });
    for (const auto& point : points) {
      norm.push_back(point[0]);
      x.push_back(point[1]);
      y.push_back(point[2]);
    }
  }
};

/// The highest power of each function in a word.
struct HermitianDegrees {
  std::size_t norm;
  std::size_t x;
  std::size_t y;
};

HermitianDegrees hermitian_degrees(std::size_t s, HermitianGroups groups, std::size_t degree) {
  if (groups == HermitianGroups::kY) return {.norm = 0, .x = s - 2, .y = degree};
  if (groups == HermitianGroups::kX) return {.norm = 0, .x = degree, .y = s - 1};
  return {.norm = degree, .x = s - 2, .y = s - 1};
}

Recipe read_hermitian(SpecReader& spec) {
  static constexpr std::array<std::string_view, 3> kNames{"y", "x", "both"};
  const Settings settings(spec, {{"q"}, {"degree"}, {"groups", Settings::Key::kWord}});
  const Field* field = byte_subfield(settings.number_among("q", {4, 16}));
  const std::size_t name = settings.has("groups") ? settings.word_among("groups", kNames) : 0;
  const auto groups = static_cast<HermitianGroups>(name);
  const std::size_t degree = settings.number("degree", 0, highest_hermitian_degree(*field, groups));
  return {fmt::format("q={},degree={},groups={}", field->order(), degree, kNames[name]),
          [=] { return over_bytes(hermitian(*field, groups, degree)); }};
}

}  // namespace

// One less than the number of values that the function takes.
std::size_t highest_hermitian_degree(const Field& field, HermitianGroups groups) {
  const std::size_t s = square_root_of_order(field);
  if (groups == HermitianGroups::kY) return s * s - 1;
  return groups == HermitianGroups::kX ? s * s - s - 1 : s - 2;
}

Code hermitian(const Field& field, HermitianGroups groups, std::size_t degree) {
  const std::size_t s = square_root_of_order(field);
  const auto [norm, x, y] = HermitianPoints(field, groups);
  const std::size_t n = norm.size();
  const HermitianDegrees top = hermitian_degrees(s, groups, degree);

  Matrix rows(field, 0, n);
  for (std::size_t u = 0; u <= top.norm; ++u) {
    for (std::size_t i = 0; i <= top.x; ++i) {
      for (std::size_t j = 0; j <= top.y; ++j) append_monomial(rows, {{norm, u}, {x, i}, {y, j}});
    }
  }
  std::vector<Layout::Group> sets;
  if (groups != HermitianGroups::kX) sets = level_sets(y);
  if (groups != HermitianGroups::kY) std::ranges::move(level_sets(x), std::back_inserter(sets));

  // A word has no more zeros than poles. And it vanishes on at most `degree` whole groups, while on
  // any other it has weight 2 or more; with both kinds, read grids and 4.
  const std::size_t poles = top.norm * s * (s + 1) + top.x * (s + 1) + top.y * s;
  const std::size_t touched = highest_hermitian_degree(field, groups) + 1 - degree;
  const std::size_t distance =
      std::max(n - std::min(n, poles), touched * (groups == HermitianGroups::kBoth ? 4 : 2));

  // The factors that cut across the groups go first, so that they all land in one grid.
  CurveFunction light_word =
      groups == HermitianGroups::kX
          ? with_many_zeros(field, {{y, top.y}, {x, top.x}})
          : with_many_zeros(field, {{norm, top.norm}, {x, top.x}, {y, top.y}});
  return systematic_code(rows, std::move(sets), distance, std::move(light_word));
}

Family hermitian_family() {
  return {"hermitian",
          "Codes on the Hermitian curve, with small groups and up to 64 shards from a small field. "
          "With groups=both, every shard has two recovery sets. A higher degree holds more data.",
          {"hermitian:q=16,degree=10,groups=y", "hermitian:q=4,degree=2,groups=y",
           "hermitian:q=4,degree=1,groups=x", "hermitian:q=4,degree=0,groups=both"},
          read_hermitian};
}

}  // namespace mendfs::codec

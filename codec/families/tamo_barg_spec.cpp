#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "codec/families/settings.h"
#include "codec/families/tamo_barg.h"

namespace mendfs::codec {
namespace {

/// In the order of GoodPolynomial::Kind.
constexpr std::array<std::string_view, 6> kGoodPolynomialNames{
    "multiplicative", "additive", "combined", "searched", "dihedral", "single"};

/// One way to build a shape.
struct TamoBargOption {
  std::string_view kind;
  std::function<Code()> build;
};

TamoBargShape read_tamo_barg_shape(const SpecReader& spec, const Settings& settings) {
  const TamoBargShape shape{settings.number("n"), settings.number("k"), settings.number("r"),
                            settings.number("rho", 2)};
  if (shape.group_size() > shape.n) {
    spec.refuse(fmt::format("a group has {} shards, which is more than n", shape.group_size()));
  }
  const std::size_t local_parities = shape.groups() * (shape.rho - 1);
  if (shape.k + local_parities > shape.n) {
    spec.refuse(fmt::format("{} of the {} shards are local parities, which leaves no room for k={}",
                            local_parities, shape.n, shape.k));
  }
  return shape;
}

/// The default comes first.
std::vector<TamoBargOption> tamo_barg_options(const TamoBargShape& shape) {
  std::vector<TamoBargOption> options;
  for (const GoodPolynomial& g : good_polynomials(Field::bytes(), shape.group_size())) {
    const std::size_t fibres =
        g.kind == GoodPolynomial::kSingle ? 1 : g.fibres(Field::bytes()).size();
    if (fibres < shape.groups() || shape.shortfall() >= shape.r) continue;
    options.push_back(
        {kGoodPolynomialNames[g.kind], [=] { return evaluation_code(Field::bytes(), g, shape); }});
  }
  const std::vector<Layout::Group> groups = even_groups(shape.n, shape.groups());
  const std::size_t h = shape.n - groups.size() - shape.k;
  if (shape.rho == 2 && groups.back().size() >= 2 && h + 2 <= groups.front().size()) {
    options.push_back({"power-sum", [=] { return power_sum_code(Field::bytes(), groups, h); }});
  }
  return options;
}

[[noreturn]] void refuse_tamo_barg_shape(const SpecReader& spec, const TamoBargShape& shape) {
  if (shape.shortfall() >= shape.r) {
    spec.refuse(fmt::format("groups of {} leave {} over, too few shards to be a group",
                            shape.group_size(), shape.n % shape.group_size()));
  }
  spec.refuse(fmt::format(
      "no construction is known for {} groups of {} shards with this much parity (groups of 2, "
      "3, 4, 5, 6, 8, 10, 12 or 16 work up to n=250)",
      shape.groups(), shape.group_size()));
}

Recipe read_group_sizes(const SpecReader& spec, const Settings& settings) {
  settings.allow_only({"k", "sizes"}, "sizes");
  const std::vector<std::size_t>& sizes = settings.list("sizes");
  const auto [smallest, largest] = std::ranges::minmax(sizes);
  if (smallest < 2) spec.refuse("a group needs at least 2 shards");
  spec.limit_shards(std::reduce(sizes.begin(), sizes.end()));

  std::vector<Layout::Group> groups;
  for (const std::size_t size : sizes) {
    groups.push_back(index_range(groups.empty() ? 0 : groups.back().back() + 1, size));
  }
  const std::size_t room = groups.back().back() + 1 - groups.size();
  const std::size_t k = settings.number("k", room - (largest - 2), room);
  return {fmt::format("k={},sizes={}", k, fmt::join(sizes, ",")),
          [=] { return power_sum_code(Field::bytes(), groups, room - k); }};
}

Recipe read_tamo_barg(SpecReader& spec) {
  using enum Settings::Key::Kind;
  Settings settings(spec, {{"n"}, {"k"}, {"r"}, {"rho"}, {"kind", kWord}, {"sizes", kList}});
  if (settings.has("sizes")) return read_group_sizes(spec, settings);

  settings.assume("rho", 2);
  const TamoBargShape shape = read_tamo_barg_shape(spec, settings);
  const std::vector<TamoBargOption> options = tamo_barg_options(shape);
  if (options.empty()) refuse_tamo_barg_shape(spec, shape);
  std::vector<std::string_view> kinds;
  for (const TamoBargOption& option : options) kinds.push_back(option.kind);
  const std::size_t chosen = settings.has("kind") ? settings.word_among("kind", kinds) : 0;

  std::string arguments = fmt::format("n={},k={},r={}", shape.n, shape.k, shape.r);
  if (shape.rho != 2) arguments += fmt::format(",rho={}", shape.rho);
  if (chosen != 0) arguments += fmt::format(",kind={}", kinds[chosen]);
  return {arguments, options[chosen].build};
}

}  // namespace

Family tamo_barg_family() {
  return {"tamo-barg",
          "Every shard, parities included, is mended from r others, and no such code survives more "
          "losses. With rho=3, a group mends two losses by itself.",
          {"tamo-barg:n=15,k=10,r=4", "tamo-barg:n=15,k=8,r=4", "tamo-barg:n=12,k=6,r=3",
           "tamo-barg:n=24,k=16,r=11", "tamo-barg:n=14,k=7,r=4", "tamo-barg:n=15,k=6,r=3,rho=3",
           "tamo-barg:n=18,k=11,r=5,kind=dihedral", "tamo-barg:k=9,sizes=5,5,4"},
          read_tamo_barg};
}

}  // namespace mendfs::codec

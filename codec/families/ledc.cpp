#include "codec/families/ledc.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "codec/families/ledc/basis.h"
#include "codec/families/ledc/best.h"
#include "codec/families/ledc/published.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

ledc::Shape read_ledc_group(SpecReader& spec) {
  const std::size_t shards = spec.number("a group's number of shards");
  spec.expect('@');
  const IndexSet symbols = spec.index_list();
  if (shards < symbols.count()) {
    spec.refuse(
        fmt::format("a group of {} shards cannot hold {} symbols", shards, symbols.count()));
  }
  return {shards, symbols};
}

std::vector<ledc::Shape> read_ledc_groups(SpecReader& spec) {
  std::vector<ledc::Shape> groups{read_ledc_group(spec)};
  while (spec.accept('/')) groups.push_back(read_ledc_group(spec));
  return groups;
}

void check_ledc_groups(const SpecReader& spec, const std::vector<ledc::Shape>& groups) {
  if (groups.size() < 2) spec.refuse("it takes two groups or more, with '/' between them");
  std::size_t n = 0;
  IndexSet symbols;
  for (const ledc::Shape& group : groups) {
    n += group.shards;
    symbols |= group.symbols;
  }
  spec.limit_shards(n);
  if (const IndexSet gaps = first_indices(symbols.count()) & ~symbols; gaps.any()) {
    spec.refuse(fmt::format("symbol {} is in no group", indices_of(gaps).front()));
  }
}

void check_ledc_construction(const SpecReader& spec, const std::vector<ledc::Shape>& groups,
                             std::size_t construction) {
  if (groups.size() != 2) {
    spec.refuse(fmt::format("construction {} is for two groups, and there are {}", construction,
                            groups.size()));
  }
  if (construction == 1) return;
  if (groups[0].parities() != groups[1].parities()) {
    spec.refuse(
        fmt::format("construction 2 needs equally many parities in both groups, not {} "
                    "and {}",
                    groups[0].parities(), groups[1].parities()));
  }
  if (groups[0].shards + groups[1].shards == kMaxShards) {
    spec.refuse(fmt::format("construction 2 has at most {} shards", kMaxShards - 1));
  }
}

std::string spell_ledc_groups(const std::vector<ledc::Shape>& groups) {
  std::vector<std::string> parts;
  for (const ledc::Shape& group : groups) {
    parts.push_back(fmt::format("{}@{}", group.shards, spell_index_list(group.symbols)));
  }
  return fmt::format("{}", fmt::join(parts, "/"));
}

Code published_ledc(const ledc::Structure& structure, std::size_t construction) {
  Code code = construction == 1 ? ledc::construction_one(Field::bytes(), structure)
                                : ledc::construction_two(Field::bytes(), structure);
  ledc::simplify_basis(structure, code.generator);
  return code;
}

Recipe read_ledc(SpecReader& spec) {
  const std::vector<ledc::Shape> groups = read_ledc_groups(spec);
  if (!spec.accept(':')) spec.expect_end();
  const Settings settings(spec, {{"construction"}});
  check_ledc_groups(spec, groups);
  if (!settings.has("construction")) {
    return {spell_ledc_groups(groups),
            [=] { return ledc::best_code(Field::bytes(), ledc::Structure(groups)); }};
  }
  const std::size_t construction = settings.number_among("construction", {1, 2});
  check_ledc_construction(spec, groups, construction);
  return {fmt::format("{}:construction={}", spell_ledc_groups(groups), construction),
          [=] { return published_ledc(ledc::Structure(groups), construction); }};
}

}  // namespace

Family ledc_family() {
  return {"ledc",
          "Groups of disks that each store, read and mend a chosen part of the data by themselves. "
          "Where the parts overlap, the groups together mend what none could alone.",
          {"ledc:5@0-3/7@1-6", "ledc:5@0-3/6@2-6/5@5-8", "ledc:3@0-1/3@1-2/3@0,2",
           "ledc:4@0-2/6@1-4:construction=1", "ledc:5@0-3/7@1-6:construction=2"},
          read_ledc};
}

}  // namespace mendfs::codec

#include "codec/families/ledc/bound.h"
#include "codec/families/ledc/links.h"
#include "codec/families/ledc/mds.h"
#include "codec/families/ledc/search.h"
#include "codec/planner.h"
#include "tests/codec/families/ledc/checks.h"

namespace mendfs::codec::ledc::test {
namespace {

/// `count` groups of `shards` and `symbols`, each starting `step` symbols after the last, in a ring
/// of `k`.
Structure sliding_groups(std::size_t count, std::size_t shards, std::size_t symbols,
                         std::size_t step, std::size_t k) {
  std::vector<Shape> shapes(count, {shards, {}});
  for (std::size_t i = 0; i < count * symbols; ++i) {
    shapes[i / symbols].symbols.set((i / symbols * step + i % symbols) % k);
  }
  return Structure(shapes);
}

TEST(LedcBound, AgreesWithItsDefinition) {
  std::mt19937 random(1);
  for (std::size_t round = 0; round < 1000; ++round) {
    const Structure structure = random_structure(random, 2 + round % 5, 1 + round % 9, 4, 4);
    const Bound bound = distance_bound(structure);
    ASSERT_EQ(bound.d_max, bound_by_definition(structure)) << spelling_of(structure);

    std::size_t reached = 0;
    for (const Group& group : structure.groups) {
      if ((set_of(group.symbols) & bound.symbols).any()) reached += group.shards.size();
    }
    ASSERT_EQ(reached + 1 - bound.symbols.count(), bound.d_max);

    Budget budget(Budget::kQuick);
    const Hosts hosts = affordable_hosts(structure, bound.d_max, budget);
    ASSERT_EQ(bound_by_definition(structure, hosts), bound.d_max) << spelling_of(structure);
  }
}

TEST(Ledc, EveryTwoSmallGroupsReachTheBoundAndAreAsVerbatimAsThatAllows) {
  for (std::size_t i = 0; i < std::size_t{3} * 3 * 4 * 4 * 4; ++i) {
    const std::size_t own1 = i % 3, own2 = i / 3 % 3, t = i / 9 % 4, p1 = i / 36 % 4, p2 = i / 144;
    if (own1 + t == 0 || own2 + t == 0) continue;
    const Structure structure({{own1 + t + p1, first_indices(own1 + t)},
                               {own2 + t + p2, first_indices(own2 + t) << own1}});
    SCOPED_TRACE(spelling_of(structure));
    const Code code = best_code(Field::bytes(), structure);
    ASSERT_TRUE(is_ledc(structure, code));
    ASSERT_EQ(code.distance, bound_by_definition(structure));
    ASSERT_EQ(verbatim_count(code), most_verbatim(structure, code.distance));
    if (own1 == 0 || own2 == 0) continue;
    ASSERT_EQ(code.distance, 1 + t + std::min(p1, p2));
    ASSERT_EQ(verbatim_count(code) == structure.k(), std::max(p1, p2) - std::min(p1, p2) >= t);
  }
}

TEST(Ledc, SmallStructuresOfThreeAndFourGroupsDoToo) {
  std::mt19937 random(2);
  for (std::size_t round = 0; round < 400; ++round) {
    const Structure structure = random_structure(random, 3 + round % 2, 2 + round % 5, 3, 2);
    if (structure.n > 16) continue;
    SCOPED_TRACE(spelling_of(structure));
    const Code code = best_code(Field::bytes(), structure);
    ASSERT_TRUE(is_ledc(structure, code));
    ASSERT_EQ(code.distance, bound_by_definition(structure));
    ASSERT_EQ(structure.n - std::ranges::count(code.light_word, 0), code.distance);
    ASSERT_EQ(verbatim_count(code), most_verbatim(structure, code.distance));
  }
}

// Small fields run out of points and meet coincidences, as bytes do only in the widest layouts.
TEST(Ledc, EveryLinkageProvesItsDistanceInEveryField) {
  std::mt19937 random(3);
  for (const Field& field : {Field::prime(7, 3), Field(2, 0xb), Field(3, 17), Field::prime(11, 2),
                             Field::prime(13, 2), Field(2, 0x13)}) {
    for (std::size_t round = 0; round < 150; ++round) {
      const Structure structure = random_structure(random, 2 + round % 3, 2 + round % 7, 3, 1);
      const auto fits = [&](const Group& group) { return group.shards.size() <= field.order(); };
      if (structure.n > 14 || !std::ranges::all_of(structure.groups, fits)) continue;
      for (std::size_t distance = distance_bound(structure).d_max; distance > 0; --distance) {
        const std::optional<Linkage> linkage = find_linkage(field, structure, distance);
        ASSERT_TRUE(linkage || distance > 1);
        if (!linkage) continue;
        const Code code =
            code_of(structure, linked_generator(field, structure, *linkage), distance);
        ASSERT_TRUE(is_ledc(structure, code)) << field.order();
        ASSERT_TRUE((hosted_symbols(linkage->hosts) & ~verbatim_symbols(code.generator)).none());
      }
    }
  }
}

TEST(Ledc, TwoGroupsThatUseEveryPointOfTheFieldStillReachTheBound) {
  const Field field = Field::prime(11, 2);
  for (std::size_t i = 0; i < std::size_t{6} * 5 * 5 * 5; ++i) {
    const std::size_t n1 = 1 + i % 6, own1 = i / 6 % 5, own2 = i / 30 % 5, t = 1 + i / 150;
    if (own1 + t > n1 || own2 + t > 11 - n1) continue;
    const Structure structure(
        {{n1, first_indices(own1 + t)}, {11 - n1, first_indices(own2 + t) << own1}});
    const Code code = best_code(field, structure);
    ASSERT_TRUE(is_ledc(structure, code));
    ASSERT_EQ(code.distance, bound_by_definition(structure)) << spelling_of(structure);
  }
}

TEST(Ledc, RandomCoefficientsReachTheBoundInAFieldWithTooFewPoints) {
  const Field field(3, 17);
  const Structure structure = structure_of("5@0-3/5@1-4");
  EXPECT_FALSE(find_linkage(field, structure, 5));
  const Code code = best_code(field, structure);
  EXPECT_TRUE(is_ledc(structure, code));
  EXPECT_EQ(code.distance, 5U);
}

TEST(Ledc, WideStructuresReachTheBound) {
  for (const auto& [structure, distance] : std::initializer_list<std::pair<Structure, std::size_t>>{
           {structure_of("14@0-9/14@4-13"), 11},
           {structure_of("130@0-119/126@60-169"), 71},
           {structure_of("64@0-59/64@60-119/64@120-179/64@180-239"), 5},        // Disjoint.
           {sliding_groups(16, 16, 12, 8, 132), 9},                             // A chain.
           {sliding_groups(8, 32, 26, 20, 160), 19},                            // A ring.
           {structure_of("85@0-59/85@0-20,60-99/86@0-20,100-139"), 46},         // A common part.
           {structure_of("60@0-49/30@0-9,50-59/30@10-19,60-69/40@20-39"), 21},  // A star.
           {structure_of("40@0-29/40@0-29/40@0-29"), 91},                       // Twins.
           {sliding_groups(40, 4, 2, 1, 40), 8},  // A ring with nothing private.
       }) {
    const Code code = best_code(Field::bytes(), structure);
    EXPECT_TRUE(is_ledc(structure, code));
    EXPECT_EQ(code.distance, distance) << spelling_of(structure);
    EXPECT_EQ(d_max_of(code), distance) << spelling_of(structure);
    // The hardest losses are those that nearly cover a light word.
    Indices support;
    for (std::size_t shard = 0; shard < structure.n; ++shard) {
      if (code.light_word[shard] != 0) support.push_back(shard);
    }
    EXPECT_TRUE(survives_losses(code.generator, support, distance - 1));
  }
}

TEST(Ledc, LargeGroupsWithNothingPrivateFallShortAndSaySo) {
  const Structure structure = structure_of("14@0-9/14@5-14/14@0-4,10-14");
  const Code code = best_code(Field::bytes(), structure);
  EXPECT_TRUE(is_ledc(structure, code));
  EXPECT_EQ(code.limits.at(0).name, "d_max");
  EXPECT_EQ(d_max_of(code), 24U);
  EXPECT_EQ(code.distance, 15U);
}

TEST(Ledc, ASharedSymbolIsReadWithOnlyThePrivateOnesOfItsSmallestGroup) {
  const Planner planner(Layout::from_spec("ledc:7@0-5/8@2-8"));
  for (std::size_t symbol = 2; symbol <= 5; ++symbol) {
    EXPECT_EQ(planner.plan({.symbols = set_of({symbol})}, ~IndexSet{})->reads.size(), 3U);
  }
}

TEST(LedcSearch, TellsMdsCodesFromOthersAsBruteForceDoes) {
  const Field field = Field::prime(13, 2);
  std::mt19937 random(4);
  std::size_t found = 0;
  for (std::size_t round = 0; round < 2000; ++round) {
    Matrix block(field, 0, 6);
    while (block.rows() <= round % 5) {
      for (Element& entry : block.append_row()) entry = static_cast<Element>(random() % 13);
    }
    Budget budget(Budget::kQuick);
    const bool is_mds = survives_losses(block, index_range(0, 6), 6 - block.rows());
    ASSERT_EQ(is_proven_mds(block, budget), is_mds);
    ASSERT_FALSE(is_proven_mds(block, budget = Budget(1)));
    found += is_mds ? 1 : 0;
  }
  EXPECT_GT(found, 200U);
}

TEST(LedcSearch, DrawsFromSplitMix64) { EXPECT_EQ(SplitMix64(1)(), 0x910a2dec89025cc1U); }

}  // namespace
}  // namespace mendfs::codec::ledc::test

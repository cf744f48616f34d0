#include "codec/analysis/analysis.h"

#include <gtest/gtest.h>

#include "codec/spec/spec.h"
#include "tests/codec/analysis/random_codes.h"

namespace mendfs::codec::test {
namespace {

Analysis quick_analysis(std::string_view spec) {
  return analyse(construct(spec).code, Budget(kThoroughAnalysis / 32));
}

std::optional<std::size_t> bound_named(const Analysis& figures, std::string_view name) {
  const auto found = std::ranges::find(figures.standings, name, &Standing::name);
  return found == figures.standings.end() ? std::nullopt : std::optional(found->value);
}

TEST(Analysis, SettlesTheKnownDistanceLocalityAndAvailability) {
  struct Known {
    const char* spec;
    std::size_t distance, locality, sets, set_size;
  };
  for (const Known& known : std::vector<Known>{
           {"mirror:3", 3, 1, 2, 1},
           {"rs:10+4", 5, 10, 1, 10},
           {"lrc:20+4+2", 4, 20, 1, 20},
           {"pyramid:k=20,locals=4,globals=2", 4, 17, 1, 17},
           {"xorbas:k=10,locals=2,globals=4", 5, 5, 1, 5},
           {"tamo-barg:n=15,k=8,r=4", 7, 4, 1, 4},
           {"tamo-barg:n=15,k=6,r=3,rho=3", 8, 3, 1, 3},
           {"two-sets:n=16,k=3,r=3,3", 14, 3, 5, 3},
           {"two-sets:n=16,k=6,r=3,3", 8, 3, 3, 3},
           {"cyclic:n=15,r=2,4,q=2", 4, 2, 2, 4},
           {"hermitian:q=4,degree=0,groups=both", 4, 1, 3, 2},
           {"simplex:k=5", 16, 2, 15, 2},
           {"zeh-yaakobi:construction=7,m=5", 10, 2, 1, 2},
           {"zeh-yaakobi:construction=10,m=6", 12, 2, 3, 2},
       }) {
    SCOPED_TRACE(known.spec);
    const Analysis figures = quick_analysis(known.spec);
    EXPECT_EQ(figures.distance, (Interval{known.distance, known.distance}));
    EXPECT_EQ(figures.locality, (Interval{known.locality, known.locality}));
    EXPECT_EQ(figures.availability.back().size, known.set_size);
    EXPECT_EQ(figures.availability.back().sets, (Interval{known.sets, known.sets}));
  }
}

TEST(Analysis, CountsTheKnownPatterns) {
  const auto decoded = [](std::string_view spec, std::size_t losses) {
    const Survival entry = quick_analysis(spec).survival.at(losses);
    return entry.is_exact ? entry.decoded : 0;
  };
  EXPECT_EQ(decoded("lrc:20+4+2", 4), 14670U);
  EXPECT_EQ(decoded("pyramid:k=20,locals=4,globals=2", 4), 14645U);
  EXPECT_EQ(decoded("xorbas:k=10,locals=2,globals=4", 5), 4364U);
  EXPECT_EQ(decoded("xorbas:k=10,locals=2,globals=4", 6), 7358U);
  EXPECT_EQ(decoded("simplex:k=4", 8), 6420U);
}

TEST(Analysis, HoldsABinaryCodeToTheBoundsForItsOwnField) {
  const Analysis figures = quick_analysis("zeh-yaakobi:construction=19,r=3");
  EXPECT_EQ(figures.field_order, 2U);
  EXPECT_EQ(bound_named(figures, "Gilbert-Varshamov"), 16U);
  EXPECT_EQ(bound_named(figures, "Cadambe-Mazumdar"), 22U);
  EXPECT_EQ(bound_named(figures, "rate"), 27U);
}

TEST(Analysis, NamesOnlyTheBoundsThatApply) {
  EXPECT_EQ(quick_analysis("rs:10+4").standings.size(), 1U);

  const Analysis azure = quick_analysis("lrc:12+2+2");
  EXPECT_EQ(bound_named(azure, "Singleton-type"), 4U);
  EXPECT_EQ(bound_named(azure, "rate"), std::nullopt);
  EXPECT_EQ(bound_named(azure, "(r, rho)"), std::nullopt);

  EXPECT_EQ(bound_named(quick_analysis("xorbas:k=10,locals=2,globals=4"), "Singleton-type"), 6U);
  EXPECT_EQ(bound_named(quick_analysis("tamo-barg:n=15,k=6,r=3,rho=3"), "(r, rho)"), 8U);
  EXPECT_EQ(bound_named(quick_analysis("graph:edges=0-1,0-4,1-2,2-3,3-4"), "vertex cover"), 3U);
}

TEST(Analysis, FindsNoCodeAboveACeilingHoweverSmallTheBudget) {
  std::size_t met = 0;
  for (const Code& code : small_random_codes(300, 14)) {
    const Analysis exact = analyse(code);
    ASSERT_TRUE(exact.distance.is_exact());
    for (const Analysis& figures : {exact, analyse(code, Budget(50'000))}) {
      ASSERT_EQ(figures.locality.has_value(), exact.locality.has_value());
      ASSERT_TRUE(!exact.locality || figures.locality->lower <= exact.locality->upper);
      for (const Standing& bound : figures.standings) {
        if (bound.kind == Standing::kAttainable) continue;
        const std::size_t achieved =
            bound.quantity == Limit::kDistance ? exact.distance.lower : code.generator.rows();
        ASSERT_LE(achieved, bound.value) << bound.name;
        if (bound.r && achieved == bound.value) ++met;
      }
    }
  }
  EXPECT_GT(met, 20U);
}

}  // namespace
}  // namespace mendfs::codec::test

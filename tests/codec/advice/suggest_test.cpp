#include "codec/advice/suggest.h"

#include <gtest/gtest.h>

#include <array>

#include "codec/advice/shapes.h"

namespace mendfs::codec::test {
namespace {

constexpr double kHoursInYear = 365.25 * 24;

TEST(Reliability, AgreesWithTheTextbookFormulaForReedSolomon) {
  const FailureModel model;
  const double failures = model.failures_per_disk_year;
  const double repair = 24 / kHoursInYear;
  const double single = 5 * 4 * failures * failures * repair;
  const double twofold = 10 * 9 * 8 * failures * failures * failures * repair * repair;
  EXPECT_NEAR(model.yearly_loss(5, std::array{1.0, 1.0}, 24) / single, 1, 1e-3);
  EXPECT_NEAR(model.yearly_loss(10, std::array{1.0, 1.0, 1.0}, 24) / twofold, 1, 1e-2);
  EXPECT_NEAR(model.yearly_loss(10, std::array{1.0, 1.0, 1.0, 0.75}, 24) / twofold, 0.25, 1e-2);
}

TEST(Reliability, FewerReadsShortenARepairOnlyUntilTheNewDiskLimitsIt) {
  const FailureModel model;
  EXPECT_EQ(model.hours_to_repair(2, true), model.hours_to_repair(4, true));
  EXPECT_DOUBLE_EQ(model.hours_to_repair(8, true), 2 * model.hours_to_repair(4, true));
  EXPECT_DOUBLE_EQ(model.hours_to_repair(4, false), model.hours_to_repair(4, true) + 48);
}

TEST(Shapes, PromiseNoMoreThanTheirLayoutsKeep) {
  for (const Shape& shape : shapes_that_survive(2, 14)) {
    const Layout layout = Layout::from_spec(shape.spec);
    EXPECT_EQ(layout.spec(), shape.spec);
    EXPECT_EQ(std::pair(layout.n(), layout.k()), std::pair(shape.n, shape.k));
    EXPECT_GT(layout.distance(), shape.survives) << shape.spec;
    EXPECT_LE(repair_reads(layout).mean, shape.reads + 1e-9) << shape.spec;
  }
}

TEST(Suggestions, AreReedSolomonForSmallPoolsAndLocalForLargerOnes) {
  EXPECT_EQ(default_layout(2).spec(), "mirror:2");
  EXPECT_EQ(default_layout(3).spec(), "rs:2+1");
  EXPECT_EQ(default_layout(6).spec(), "rs:4+2");
  EXPECT_EQ(default_layout(12).spec(), "lrc:8+2+2");
  EXPECT_EQ(default_layout(60).spec(), "tamo-barg:n=15,k=10,r=4");
}

TEST(Suggestions, TheDefaultKeepsItsPromisesForEveryNumberOfDisks) {
  for (std::size_t disks = 2; disks <= 300; disks += disks < 30 ? 1 : 45) {
    const Layout layout = default_layout(disks);
    EXPECT_LE(layout.n(), disks < 13 ? disks : std::min<std::size_t>(disks - 1, 16)) << disks;
    EXPECT_GT(layout.distance(), disks < 4 ? 1U : disks < 10 ? 2U : 3U) << disks;
    EXPECT_LE(layout.overhead(), disks < 6 ? 2 : 1.5) << disks;
    if (disks < 14) {
      EXPECT_EQ(suggest({disks}).front().rating.layout.spec(), layout.spec());
    }
  }
}

TEST(Suggestions, MeetTheWishesOrAreRefusedOnlyWhenNoCodeCould) {
  for (const std::size_t disks : {2, 5, 9, 13, 40}) {
    for (const std::size_t survive : {1, 2, 4}) {
      for (const double overhead : {1.1, 1.4, 5.0}) {
        const Wishes wishes{disks, survive, overhead};
        if (survive >= disks ||
            static_cast<double>(disks) / static_cast<double>(disks - survive) > overhead) {
          EXPECT_THROW((void)suggest(wishes), LayoutError);
          continue;
        }
        const std::vector<Suggestion> suggestions = suggest(wishes);
        ASSERT_EQ(suggestions.at(0).merits.at(0), Merit::kRecommended);
        for (const auto& [merits, rating, peer] : suggestions) {
          const Layout& layout = rating.layout;
          EXPECT_TRUE(layout.n() <= disks && layout.distance() > survive &&
                      layout.overhead() <= overhead)
              << layout.spec();
          EXPECT_TRUE(rating.yearly_loss > 0 && rating.yearly_loss < 1) << layout.spec();
          EXPECT_EQ(peer ? peer->layout.distance() : layout.distance(),
                    layout.n() - layout.k() + 1);
        }
      }
    }
  }
}

TEST(Suggestions, NeverRecommendReedSolomonOverOneThatBeatsItInSpaceAndReads) {
  EXPECT_EQ(suggest({30, {}, 1.2}).front().rating.layout.spec(), "lrc:20+2+2");
  EXPECT_EQ(suggest({24, 4, 1.3}).front().rating.layout.spec(), "lrc:18+2+3");
}

TEST(Suggestions, SurviveFewerLossesToMeetALimitOnSpaceIfNoNumberWasAskedFor) {
  EXPECT_EQ(suggest({6, {}, 1.25}).front().rating.layout.distance(), 2U);
  EXPECT_THROW((void)suggest({6, {}, 1.1}), LayoutError);
  EXPECT_THROW((void)default_layout(1), LayoutError);
}

}  // namespace
}  // namespace mendfs::codec::test

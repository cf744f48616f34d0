// The rows of the table in docs/format.md, on evidence that is made up.

#include "fs/opening/verdict.h"

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

using backend::Standing;
using DoubtKind = fs::Doubt::Kind;

/// Four disks that were closed in the second epoch, at record 20, with two copies of the log.
class TheVerdict : public ::testing::Test {
 protected:
  static constexpr backend::Epoch kFirst{1, 11};
  static constexpr backend::Epoch kSecond{2, 22};
  static constexpr backend::Epoch kThird{3, 33};

  TheVerdict() {
    evidence_.home = {"/volume", 7};
    fs::Timeline history{.epoch_history = backend::EpochHistory({{kFirst, 0}, {kSecond, 10}}, 20),
                         .position = {20},
                         .next_disk = 5,
                         .log_copies = 2,
                         .data_shards = 3,
                         .home = {"/volume", 7, true}};
    for (std::uint8_t i = 1; i <= 4; ++i) {
      const stdfs::path path = "/disk" + std::to_string(i);
      history.members.push_back({.id = backend::DiskId{i}, .uuid = {i}, .path = path});
      history.members.back().stamp = {kSecond, 19};
      evidence_.disks.push_back({path, false, {backend::Label{.disk = {i}}}});
      leave(evidence_.disks.back(), kSecond, 10, 20);
    }
    evidence_.database = {history, false, true, 2};
  }

  /// As that epoch would have, by closing at that record.
  static void leave(fs::FoundDisk& disk, backend::Epoch epoch, std::uint64_t base,
                    std::uint64_t record) {
    backend::Label& label = disk.facts.label.value();
    label.epoch = epoch;
    label.last_commit = {epoch.id, record - 1};
    disk.facts.last_frames = {{.epoch = epoch, .after = {record - 1}, .base_record = base}};
  }

  /// The first few disks go on to a third epoch, through some VOLUME directory.
  void carry_on(std::size_t disks, const meta::HomeRow& home) {
    fs::Timeline later = evidence_.database.value().timeline;
    later.epoch_history = backend::EpochHistory({{kFirst, 0}, {kSecond, 10}, {kThird, 20}}, 30);
    later.position = {30};
    later.home = home;
    for (backend::Member& member : later.members) member.stamp = {kThird, 29};
    for (std::size_t i = 0; i < disks; ++i) leave(evidence_.disks[i], kThird, 20, 30);
    evidence_.candidates = {later};
  }

  [[nodiscard]] fs::Verdict verdict(bool force = false) const {
    return fs::judge(evidence_, {.force = force});
  }

  [[nodiscard]] std::vector<DoubtKind> doubts() const {
    std::vector<DoubtKind> kinds;
    std::ranges::transform(verdict().doubts, std::back_inserter(kinds), &fs::Doubt::kind);
    return kinds;
  }

  fs::Evidence evidence_;
};

TEST_F(TheVerdict, DisksThatAreAllLeavingCannotBeRecoveredForWritingEvenByForce) {
  carry_on(4, {"/volume", 7, true});
  evidence_.database.reset();
  evidence_.disks.resize(1);
  EXPECT_TRUE(verdict(true).is_writable);
  evidence_.candidates[0].members[0].is_draining = true;
  EXPECT_FALSE(verdict(true).is_writable);
}

TEST_F(TheVerdict, HalfOfTheDisksAreEnoughAndFewerNeedForce) {
  evidence_.disks.resize(2);
  EXPECT_TRUE(verdict().is_writable);
  evidence_.disks.resize(1);
  EXPECT_EQ(doubts(), std::vector{DoubtKind::kMinority});
  EXPECT_EQ(verdict(true).waived.size(), 1);
  evidence_.disks.clear();
  EXPECT_FALSE(verdict(true).is_writable);
}

TEST_F(TheVerdict, AfterACrashAsManyDisksAwayAsTheLogHasCopiesAreADoubt) {
  evidence_.database.value().was_closed = false;
  evidence_.disks.resize(3);
  EXPECT_TRUE(verdict().is_writable);
  evidence_.disks.resize(2);
  EXPECT_EQ(doubts(), std::vector{DoubtKind::kChangesOnMissingDisks});
}

TEST_F(TheVerdict, ADiskWithAnOlderStampIsKeptOutEvenByForce) {
  leave(evidence_.disks[0], kFirst, 0, 10);
  EXPECT_EQ(verdict(true).matches[0].standing, Standing::kRestored);
  EXPECT_FALSE(verdict(true).matches[0].is_present());
  EXPECT_TRUE(verdict().is_writable);

  evidence_.database.value().timeline.members[0].stamp = {};
  EXPECT_EQ(verdict().matches[0].standing, Standing::kInStep);
}

TEST_F(TheVerdict, ALaterHistoryIsFollowedIfItsDisksAreAtHand) {
  for (const meta::HomeRow& home : {evidence_.home, meta::HomeRow{"/elsewhere", 8}}) {
    carry_on(4, home);
    EXPECT_EQ(verdict().follows, 0);
    EXPECT_TRUE(verdict().is_writable);
  }
}

TEST_F(TheVerdict, DisksOfACloneNeverTakeOverFromOneThatIsInStep) {
  for (const std::size_t disks : {1, 2, 3}) {
    carry_on(disks, {"/elsewhere", 8});
    EXPECT_EQ(verdict(true).follows, std::nullopt) << disks;
    EXPECT_FALSE(verdict().matches[0].is_present()) << disks;
    EXPECT_EQ(verdict().is_writable, disks == 1) << disks;
  }
}

TEST_F(TheVerdict, ADamagedDatabaseIsAcceptedOnlyByARepairThatLacksNoCopyOfTheLog) {
  evidence_.database.value().is_damaged = true;
  EXPECT_EQ(verdict(true).refusal.code, EIO);
  const fs::Options repair{.force = true, .database = fs::DatabaseTrust::kRepair};
  EXPECT_TRUE(fs::judge(evidence_, repair).accepts_damage);
  evidence_.disks.resize(2);
  EXPECT_FALSE(fs::judge(evidence_, repair).is_writable);
}

}  // namespace
}  // namespace mendfs::testing

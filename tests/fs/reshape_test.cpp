#include <gtest/gtest.h>

#include "fs/admin/attach.h"
#include "fs/admin/domains.h"
#include "fs/admin/rebalance.h"
#include "fs/admin/recover.h"
#include "fs/admin/remove.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

/// Each file gets a segment of its own.
void put_segments(TestVolume& volume, std::size_t count, std::size_t bytes = 20'000) {
  for (std::size_t i = 0; i < count; ++i) {
    volume.put("file" + std::to_string(volume.expected.size()), bytes);
    const std::uint64_t newest = volume->metadata.lock()->settings.volume().next_segment - 1;
    volume->committer.close_segment(newest);
  }
}

fs::ShardWork remove(TestVolume& volume, std::size_t disk, const Progress& progress = keep_going) {
  return fs::remove_disk(*volume, volume.disks[disk], progress);
}

void rebalance(TestVolume& volume) {
  fs::set_rebalancing(*volume, true);
  fs::finish_rebalancing(*volume, keep_going);
}

/// One letter for each disk.
void set_domains(TestVolume& volume, std::string_view letters) {
  for (std::size_t i = 0; i < letters.size(); ++i) {
    fs::set_domain(*volume, {volume.disks[i]}, {letters[i]});
  }
}

std::string fatal_domains(TestVolume& volume) {
  std::string names;
  for (const fs::Health::Domain& domain : volume.health().domains) {
    names += domain.would_lose.empty() ? "" : domain.name;
  }
  return names;
}

TEST(Removal, ALiveDiskIsCopiedAndLeftEmptyAndCanBeAddedAgain) {
  TestVolume volume("lrc:4+2+1", 9);
  put_segments(volume, 12);
  const std::size_t shards = volume.shards_on(3).size();
  const fs::ShardWork work = remove(volume, 3);
  EXPECT_EQ(work.shards, shards);
  EXPECT_EQ(work.read_bytes, work.rebuilt_bytes);
  EXPECT_TRUE(stdfs::is_empty(volume.disks[3]));

  volume.reopen();
  EXPECT_EQ(volume.health().disks.size(), 8);
  EXPECT_EQ(volume.health().losses_survivable, 2);
  EXPECT_TRUE(fs::attach_disk(*volume, volume.disks[3], false).is_new);
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(Removal, ADeadDiskIsRepairedLocallyWithNoGrace) {
  TestVolume volume("tamo-barg:n=6,k=3,r=2", 7);
  put_segments(volume, 6);
  volume.pull(0);
  const fs::ShardWork work = remove(volume, 0);
  EXPECT_GT(work.shards, 0);
  EXPECT_EQ(work.read_bytes, 2 * work.rebuilt_bytes);
  EXPECT_EQ(volume.health().state, fs::VolumeState::kHealthy);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Removal, TooFewDisksOrTooLittleRoomIsRefusedBeforeAnythingChanges) {
  TestVolume narrow("rs:2+1");
  EXPECT_TRUE(mentions(Failure::of([&] { remove(narrow, 0); }).message,
                       "rs:2+1 needs 3 disks, and 2 would be left"));

  TestVolume volume("mirror:2", 3);
  put_segments(volume, 6, kMiB);
  const std::size_t shards = volume.shards_on(0).size();
  volume.faults(1).free_bytes = volume.faults(2).free_bytes = 3 * kMiB;
  const Failure full = Failure::of([&] { remove(volume, 0); });
  EXPECT_EQ(full.code, ENOSPC);
  EXPECT_TRUE(mentions(full.message, "lack space for " + std::to_string(shards) + "."));
  EXPECT_TRUE(volume.status_of(0).takes_shards());
  EXPECT_EQ(volume.shards_on(0).size(), shards);
}

TEST(Removal, OneThatIsCutShortGoesOnAfterARestartUnlessTheDiskIsAddedBack) {
  const SimulatedTime time;
  TestVolume volume("mirror:2", 4);
  put_segments(volume, 12);
  const auto at_once = [](std::uint64_t, std::uint64_t) { return false; };
  EXPECT_EQ(Failure::of([&] { remove(volume, 0, at_once); }).code, ECANCELED);
  EXPECT_TRUE(fs::attach_disk(*volume, volume.disks[0], false).was_draining);
  EXPECT_EQ(Failure::of([&] { remove(volume, 1, at_once); }).code, ECANCELED);

  volume.crash();
  volume.open();
  volume->start();
  ASSERT_TRUE(eventually([&] { return volume->pool.disks().size() == 3; }));
  EXPECT_FALSE(volume.shards_on(0).empty());
  EXPECT_TRUE(volume.shards_on(1).empty());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Removal, ALostShardHasTheFirstClaimOnTheOnlySpare) {
  TestVolume volume("mirror:3", 4);
  put_segments(volume, 1);
  const std::vector<backend::DiskId> holders = volume->metadata.find_segment(1)->disks();
  std::ignore = Failure::of([&] {
    remove(volume, fs::number_of(holders[0]) - 1,
           [](std::uint64_t, std::uint64_t) { return false; });
  });
  volume.pull(fs::number_of(holders[2]) - 1);
  EXPECT_TRUE(fs::RepairPlanner(volume->metadata, volume->pool, std::chrono::hours(1))
                  .next_plans(1)
                  .at(0)
                  .moves.empty());
  const std::vector<backend::Move> moves =
      fs::RepairPlanner(volume->metadata, volume->pool, {}).next_plans(1).at(0).moves;
  ASSERT_EQ(moves.size(), 1);
  EXPECT_EQ(moves[0].shard, 2);
}

TEST(Growth, ARebalanceSpreadsOldShardsOverNewDisksMovingLittleMoreThanItMust) {
  TestVolume volume("rs:2+1");
  put_segments(volume, 24);
  for (int i = 0; i < 3; ++i) volume.grow();
  rebalance(volume);
  for (std::size_t disk = 0; disk < 6; ++disk) {
    EXPECT_NEAR(static_cast<double>(volume.shards_on(disk).size()), 12, 1) << disk;
  }
  const std::uint64_t moved = volume->rebalancer.figures().moved_bytes;
  EXPECT_LE(moved, std::uint64_t{38} * 3 * backend::kBlockBytes) << "36 shards of 3 rows must move";

  rebalance(volume);
  EXPECT_EQ(volume->rebalancer.figures().moved_bytes, moved);
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
}

TEST(Growth, ADatabaseFromBeforeADiskWasAddedDoesNotForkTheVolume) {
  TestVolume volume("mirror:1");
  volume.close();
  const stdfs::path database = volume.home / fs::kDatabaseName;
  volume.open();
  volume.put("old", 1000);
  meta::WorkingCopy::export_image(database, volume.scratch / "backup");

  volume.grow();
  volume.faults(0).free_bytes = 5 * kMiB;
  volume->pool.probe();
  volume->committer.checkpoint();
  ASSERT_TRUE(stdfs::is_empty(volume.disks[0] / backend::kLogFolder));
  volume.faults(0).free_bytes = 0;
  volume.put("new", 1000);
  volume.crash();

  meta::WorkingCopy::remove(database);
  stdfs::copy_file(volume.scratch / "backup", database);
  volume.open();
  EXPECT_TRUE(mentions(volume->access.read_only_reason(), "gained disks"));
  volume.crash();
  volume.recover();
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(SpareSpace, ALostDiskIsRebuiltFromAllOthersAndOntoAllOthers) {
  TestVolume volume("tamo-barg:n=6,k=3,r=2", 10);
  // Placement is drawn at random. With this many, the bounds are over five standard deviations out.
  put_segments(volume, 800, 1000);
  std::vector<std::size_t> before;
  for (std::size_t disk = 0; disk < 10; ++disk) {
    before.push_back(volume.shards_on(disk).size());
    volume.faults(disk).data_bytes_read = 0;
  }
  volume.pull(0);
  EXPECT_FALSE(volume->repairer.repair_all({}, keep_going));
  EXPECT_EQ(volume.health().shards_ready, 0);

  const double share = static_cast<double>(before[0]) / 9;
  for (std::size_t disk = 1; disk < 10; ++disk) {
    EXPECT_NEAR(static_cast<double>(volume.shards_on(disk).size() - before[disk]), share,
                0.8 * share)
        << disk;
    EXPECT_NEAR(static_cast<double>(volume.faults(disk).data_bytes_read) / backend::kBlockBytes,
                2 * share, share)
        << disk;
  }
}

TEST(SpareSpace, SeveralSegmentsAreRebuiltAtOnce) {
  const SimulatedTime time;
  TestVolume volume("mirror:2", 12);
  put_segments(volume, 40, 1000);
  volume.pull(std::ranges::max(codec::index_range(0, 12), {},
                               [&](std::size_t disk) { return volume.shards_on(disk).size(); }));
  ASSERT_EQ(fs::RepairPlanner(volume->metadata, volume->pool, {}).next_plans(4).size(), 4);
  const auto has_read_four = [&] {
    return volume.total(&DiskFaults::data_bytes_read) >= 4 * backend::kBlockBytes;
  };
  bool overlapped = false;
  std::ignore = volume->repairer.repair_all({}, [&](std::uint64_t done, std::uint64_t) {
    // None can finish while this waits.
    if (done > 0 && !overlapped) overlapped = eventually(has_read_four);
    return done == 0 || overlapped;
  });
  EXPECT_TRUE(overlapped);
}

TEST(Domains, StatusTellsTheTruthAboutOldDataAndARebalanceMakesEachLossSurvivable) {
  // With no disk to spare the segments are written anew; with some, single shards move.
  for (const auto& [spec, letters] :
       {std::pair<const char*, std::string>("lrc:4+2+1", "aabbacc"), {"rs:2+1", "aabbcc"}}) {
    SCOPED_TRACE(spec);
    TestVolume volume(spec, letters.size());
    put_segments(volume, 8);
    set_domains(volume, letters);
    volume.reopen();
    EXPECT_NE(fatal_domains(volume), "");

    rebalance(volume);
    EXPECT_EQ(fatal_domains(volume), "");
    EXPECT_TRUE(volume.is_clean());
    volume.close();
    for (const char lost : {'a', 'b', 'c'}) {
      std::vector<stdfs::path> left;
      for (std::size_t i = 0; i < letters.size(); ++i) {
        letters[i] == lost ? volume.pull(i) : left.push_back(volume.disks[i]);
      }
      stdfs::remove_all(volume.home);
      volume.options.force = true;
      fs::recover_volume(volume.home, left, volume.options);
      volume.open();
      EXPECT_TRUE(volume.holds_everything()) << lost;
      EXPECT_NE(fatal_domains(volume), "") << "with one gone, another is too much";
      for (std::size_t i = 0; i < letters.size(); ++i) {
        if (letters[i] == lost) volume.put_back(i);
      }
      volume->sync();
      volume.close();
    }
  }
}

TEST(Domains, UnderTheLocalPolicyEachSiteMendsItsOwnLossesEvenWhenBothHaveOne) {
  TestVolume volume("ledc:5@0-3/7@1-6", 14);
  set_domains(volume, "aaaaaabbbbbbbb");
  fs::set_domain_policy(*volume, backend::DomainPolicy::kLocal);
  put_segments(volume, 10, 50'000);
  EXPECT_EQ(fatal_domains(volume), "ab");
  volume.pull(0);
  volume.pull(13);
  EXPECT_FALSE(volume->repairer.repair_all({}, keep_going));
  const fs::RepairTotals totals = volume->repairer.totals();
  EXPECT_GT(totals.shards, 10);
  EXPECT_EQ(totals.crossed_bytes, 0);
  volume->sync();
  EXPECT_EQ(volume.health().losses_survivable, 4);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Domains, AChangeThatStrandsSpaceSaysSo) {
  TestVolume volume("mirror:2", 6);
  const std::vector<stdfs::path> most(volume.disks.begin(), volume.disks.end() - 1);
  EXPECT_TRUE(mentions(fs::set_domain(*volume, most, "a").at(0), "where it held"));
}

TEST(Domains, TheLocalPolicyIsRefusedWhereTheGroupsDoNotFit) {
  TestVolume volume("ledc:5@0-3/7@1-6");
  set_domains(volume, "aaaaaabbbbbb");
  EXPECT_TRUE(mentions(
      Failure::of([&] { fs::set_domain_policy(*volume, backend::DomainPolicy::kLocal); }).message,
      "have 5, 7 shards"));
  EXPECT_EQ(volume->pool.domain_policy(), backend::DomainPolicy::kSpread);
}

}  // namespace

}  // namespace mendfs::testing

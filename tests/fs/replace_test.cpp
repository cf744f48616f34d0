#include "fs/admin/replace.h"

#include <nlohmann/json.hpp>
#include <thread>

#include "fs/control/reports.h"
#include "tests/support/volume/test_volume.h"
#include "tools/cli/status_text.h"

namespace mendfs::testing {
namespace {

using fs::VolumeState;

fs::Replacement replace(TestVolume& volume, std::size_t disk, const stdfs::path& path,
                        const Progress& progress = keep_going) {
  fs::Replacement result = fs::replace_disk(*volume, volume.disks[disk], path, progress);
  volume.disks[disk] = path;
  return result;
}

class Layouts : public ::testing::TestWithParam<const char*> {};

TEST_P(Layouts, FilesWrittenWhileDegradedSurviveRepairAndThenAsManyLossesAgain) {
  TestVolume volume(GetParam());
  volume.options.force = true;
  const std::size_t n = volume.disks.size();
  const std::size_t losses = volume->metadata.volume_code()->layout().distance() - 1;
  volume.put("before", 700'000);
  for (std::size_t i = 0; i < losses; ++i) volume.pull(i);
  volume.put("degraded", 700'000);
  EXPECT_TRUE(volume.holds_everything());

  for (std::size_t i = 0; i < losses; ++i) {
    replace(volume, i, volume.scratch.make("new" + std::to_string(i)));
  }
  EXPECT_EQ(volume.health().state, VolumeState::kHealthy);
  EXPECT_EQ(volume.health().losses_survivable, losses);
  EXPECT_TRUE(volume.is_clean());
  for (std::size_t i = 0; i < losses; ++i) volume.pull(n - 1 - i);
  volume.reopen();
  EXPECT_TRUE(volume.holds_everything());
}

INSTANTIATE_TEST_SUITE_P(Every, Layouts,
                         ::testing::Values("mirror:3", "rs:4+2", "lrc:6+2+2",
                                           "tamo-barg:n=15,k=10,r=4",
                                           "tamo-barg:n=12,k=4,r=2,rho=3", "ledc:5@0-3/7@1-6"));

TEST(Replace, StatusShowsOneTotalAllThroughAndCountsTheOldAndTheNewDiskAsOne) {
  TestVolume volume("rs:4+2");
  for (const char* name : {"a", "b", "c", "d"}) {
    volume.put(name, kMiB);
    volume.reopen();
  }
  // Segments go two at a time, so one is recorded while the other is still being read.
  volume.faults(3).read_delay_ms = 5;
  std::set<std::uint64_t> totals;
  std::set<std::string> layout_lines;
  std::jthread watcher([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const fs::Json status = fs::status_report(*volume, std::nullopt);
      if (status["repair"]["done_bytes"] == 0) continue;
      totals.insert(status["repair"]["total_bytes"].get<std::uint64_t>());
      layout_lines.insert(tools::status_text(status, fs::Json::array(), 0, {}).at(2));
    }
  });
  replace(volume, 3, volume.scratch.make("new"));
  watcher = {};
  EXPECT_EQ(totals.size(), 1) << ::testing::PrintToString(totals);
  ASSERT_EQ(layout_lines.size(), 1);
  EXPECT_TRUE(mentions(*layout_lines.begin(), "rs:4+2 on 6 disks"));
}

TEST(Replace, WritersGetHalfOfTheBufferMeanwhile) {
  TestVolume volume("rs:2+1");
  volume.options.buffer_bytes = 4 * kMiB;
  volume.put("file", kMiB);
  volume.reopen();
  const auto most_buffered = [&] {
    std::uint64_t most = 0;
    for (int i = 0; i < 8; ++i) {
      volume.write("busy", 0, Bytes(kMiB / 2));
      most = std::max(most, volume->metadata.lock()->buffers.bytes());
    }
    return most;
  };
  std::uint64_t meanwhile = 0;
  replace(volume, 0, volume.scratch.make("new"), [&](std::uint64_t done, std::uint64_t) {
    if (done > 0 && meanwhile == 0) meanwhile = most_buffered();
    return true;
  });
  EXPECT_GT(meanwhile, kMiB);
  EXPECT_LE(meanwhile, 2 * kMiB);
  EXPECT_GT(most_buffered(), 3 * kMiB);
}

TEST(Replace, ALiveDiskIsCopiedAndThenReleased) {
  TestVolume volume("rs:4+2");
  volume.put("file", kMiB);
  const stdfs::path old = volume.disks[3];
  const fs::ShardWork work = replace(volume, 3, volume.scratch.make("new")).work;
  EXPECT_EQ(work.read_bytes, work.rebuilt_bytes);
  EXPECT_TRUE(files_below(old).empty());
  EXPECT_EQ(volume->pool.disks().size(), 6);
  volume.reopen();
  EXPECT_TRUE(volume.is_clean());
}

TEST(Replace, TheNewDiskMayHaveTheOldOnesPathAndAnInterruptedRunGoesOn) {
  TestVolume volume("rs:2+1");
  volume.put("a", 5 * kMiB);
  empty_directory(volume.disks[0]);
  const auto stop_halfway = [](std::uint64_t done, std::uint64_t total) {
    return total > 0 && done < total / 2;
  };
  EXPECT_EQ(Failure::of([&] { replace(volume, 0, volume.disks[0], stop_halfway); }).code,
            ECANCELED);
  volume.crash();
  volume.open();
  EXPECT_EQ(volume.health().state, VolumeState::kDegraded);

  EXPECT_FALSE(replace(volume, 0, volume.disks[0]).was_done);
  EXPECT_TRUE(replace(volume, 0, volume.disks[0]).was_done);
  EXPECT_TRUE(volume.is_clean());
}

TEST(Replace, ItFailsIfTheNewDiskDropsOutAndAnotherCanTakeOver) {
  TestVolume volume("rs:2+1");
  volume.put("a", 5 * kMiB);
  volume.pull(0);
  const stdfs::path first = volume.scratch.make("first");
  const auto drop_out = [&](std::uint64_t done, std::uint64_t) {
    if (done > 0 && stdfs::exists(first)) stdfs::rename(first, volume.scratch / "dropped");
    volume->pool.probe();
    return true;
  };
  EXPECT_TRUE(
      mentions(Failure::of([&] { replace(volume, 0, first, drop_out); }).message, "dropped out"));
  replace(volume, 0, volume.scratch.make("second"));
  EXPECT_EQ(volume->pool.disks().size(), 3);
  EXPECT_TRUE(volume.is_clean());
}

TEST(Replace, ADiskWhoseShardsCannotBeRebuiltIsNotWrittenOff) {
  TestVolume volume("rs:2+1");
  volume.put("file", 100'000);
  volume.pull(0);
  volume.pull(1);
  EXPECT_TRUE(mentions(Failure::of([&] { replace(volume, 0, volume.scratch.make("new")); }).message,
                       "cannot be decoded"));
  volume.put_back(0);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Replace, ADiskThatHasOnlyJustGoneIsNotGivenUpWhileItAloneHasABlock) {
  TestVolume volume("mirror:2");
  volume.put("file", 100'000);
  flip_byte(volume.shards_on(1)[0], 9000);
  volume.pull(0);
  const stdfs::path fresh = volume.scratch.make("new");
  EXPECT_TRUE(mentions(Failure::of([&] { replace(volume, 0, fresh); }).message, "bring back"));
  volume.put_back(0);
  replace(volume, 0, fresh);
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Replace, AMistypedOldDiskIsNoSuccess) {
  TestVolume volume("rs:2+1");
  replace(volume, 0, volume.scratch.make("new"));
  volume.pull(1);
  volume.disks[1] = volume.scratch / "typo";
  EXPECT_TRUE(mentions(Failure::of([&] { replace(volume, 1, volume.disks[0]); }).message,
                       "not a disk of this volume"));
}

TEST(Replace, ABadChoiceOfDiskIsRefusedAndChangesNothing) {
  TestVolume volume("rs:2+1");
  const TestVolume other("mirror:1");
  volume.put("file", 10 * kMiB);
  volume.pull(0);
  volume->sync();
  const stdfs::path small = volume.scratch.make("small");
  volume.faulty.at(small).free_bytes = kMiB;
  const stdfs::path nested = volume.scratch.make("disk1/nested");
  const auto before = fingerprint(volume.scratch.path());
  const auto refusal = [&](const stdfs::path& old, const stdfs::path& path) {
    return Failure::of([&] { fs::replace_disk(*volume, old, path, keep_going); }).message;
  };
  EXPECT_TRUE(mentions(refusal(small, small), "not a disk of this volume"));
  EXPECT_TRUE(mentions(refusal(volume.disks[1], volume.disks[1]), "cannot replace itself"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], volume.disks[1]), "of this volume already"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], volume.disks[0].native() + ".away"),
                       "of this volume already"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], other.disks[0]), "another volume"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], nested), "inside the disk"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], volume.scratch / "absent"), "no directory"));
  EXPECT_TRUE(mentions(refusal(volume.disks[0], small), "larger disk"));
  EXPECT_EQ(fingerprint(volume.scratch.path()), before);
}

}  // namespace
}  // namespace mendfs::testing

#include <sys/stat.h>

#include "backend/segment/checksum.h"
#include "fs/tasks/relocator.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using backend::kBlockBytes;
using backend::kPayloadBytes;

TEST(Check, ItChangesNothingUnlessAskedAndThenRepairs) {
  TestVolume volume("lrc:6+2+2");
  volume.put("file", kMiB);
  volume.close();
  flip_byte(volume.shards_on(0)[0], 9000);
  stdfs::remove(volume.shards_on(7)[0]);
  stdfs::remove(volume.disks[3] / backend::kLabelNames[0]);
  flip_byte(files_below(volume.disks[2] / backend::kLogFolder).at(0), 5000);

  const auto before = fingerprint(volume.scratch.path());
  volume.options.read_only = true;
  volume.open();
  const fs::CheckReport looked = volume.check();
  volume.close();
  EXPECT_EQ(looked.faults_left, 4) << describe(looked);
  EXPECT_TRUE(looked.damaged_files.empty());
  EXPECT_EQ(fingerprint(volume.scratch.path()), before);

  const fs::CheckReport repaired = fs::repair_closed_volume(volume.lock(), {}, keep_going);
  EXPECT_EQ(std::pair(repaired.faults_repaired, repaired.faults_left), std::pair(4UL, 0UL))
      << describe(repaired);
  volume.open();
  EXPECT_TRUE(volume.is_clean());
}

TEST(Check, ItNamesJustTheBytesThatCannotBeReadAndCarriesOn) {
  TestVolume volume("rs:2+1");
  volume.put("hurt", kMiB);
  std::ignore = volume->names.link(volume.file("hurt"), {InodeId::kRoot, "other name"});
  volume.reopen();
  volume.put("mendable", 10'000);
  for (const std::size_t disk : {1, 2}) flip_byte(volume.shards_on(disk)[0], 3 * kBlockBytes);
  stdfs::remove(volume.shards_on(0)[1]);

  const fs::CheckReport report = volume.check(true);
  EXPECT_EQ(report.faults_repaired, 1);
  ASSERT_EQ(report.damaged_files.size(), 1);
  EXPECT_EQ(report.damaged_files[0].paths, (std::vector<std::string>{"/hurt", "/other name"}));
  const std::uint64_t start = (64 + 2) * kPayloadBytes;
  EXPECT_EQ(report.damaged_files[0].damage.ranges,
            (std::vector<fs::Range>{{start, start + kPayloadBytes}}));
  for (const std::uint64_t at :
       {start - 1, start, start + kPayloadBytes - 1, start + kPayloadBytes}) {
    const bool is_lost = at >= start && at < start + kPayloadBytes;
    EXPECT_EQ(Failure::of([&] { std::ignore = volume.read("hurt", at, 1); }).code,
              is_lost ? EIO : 0)
        << at;
  }
  EXPECT_EQ(volume.health().state, fs::VolumeState::kDamaged);

  for (const char* name : {"hurt", "other name"}) volume->names.unlink({InodeId::kRoot, name});
  volume.reopen();
  EXPECT_EQ(volume.health().state, fs::VolumeState::kHealthy);
}

TEST(Check, DisksThatAreAwayAreNoVerdictOnTheData) {
  TestVolume volume("rs:2+2");
  volume.put("file", 100'000);
  for (const std::size_t disk : {0, 1, 2}) volume.pull(disk);
  EXPECT_EQ(volume.health().state, fs::VolumeState::kDamaged);
  EXPECT_TRUE(mentions(describe(volume.check(true)), "damaged: /file"));
  for (const std::size_t disk : {0, 1, 2}) volume.put_back(disk);
  volume->sync();
  EXPECT_EQ(volume.health().state, fs::VolumeState::kHealthy);
  EXPECT_TRUE(volume.is_clean());
}

/// Changes a block of the first segment and seals it anew, as faulty memory might have.
void forge(TestVolume& volume, std::size_t shard, std::size_t block = 4) {
  Bytes contents = read_file(volume.shards_on(shard)[0]);
  contents[block * kBlockBytes] ^= 1;
  backend::Checksummer(volume->pool.identity(), {volume->metadata.find_segment(1)->id, shard})
      .apply(&contents[block * kBlockBytes], block);
  write_file(volume.shards_on(shard)[0], contents);
}

TEST(Check, AWellSealedWrongBlockIsCaughtByParityAndRebuilt) {
  TestVolume volume("lrc:4+2+1");
  volume.put("file", kMiB);
  forge(volume, 1);
  EXPECT_TRUE(mentions(describe(volume.check(true)), "repaired: shard 1 of segment 1 is wrong"));
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Check, AWrongShardThatCannotBeRebuiltInFullIsStillNeverRead) {
  TestVolume volume("rs:2+1");
  volume.put("file", kMiB);
  forge(volume, 0);
  volume->metadata.lock()->catalogue.set_shard(1, 0, backend::DiskId{1},
                                               backend::ShardState::kWrong);
  flip_byte(volume.shards_on(2)[0], 20 * kBlockBytes);
  EXPECT_FALSE(volume.check(true).damaged_files.empty());
  EXPECT_TRUE(
      same_bytes(volume.read("file", 0, 20'000), ByteView(volume.expected["file"]).first(20'000)));
}

TEST(Check, DataWhoseParityFailsIsNeverMovedUnderFreshSeals) {
  TestVolume volume("rs:2+1");
  volume.put("file", kMiB);
  // With two shards disowned, too few are left to say which is right.
  forge(volume, 0);
  forge(volume, 1, 5);
  ASSERT_FALSE(volume.check(true).damaged_files.empty());
  const std::vector<meta::Extent> extents = volume->metadata.lock()->extents.in_segment(1, 100);
  EXPECT_EQ(volume->relocator.move_extents(extents), std::set<std::uint64_t>{1});
  EXPECT_FALSE(volume.check().damaged_files.empty());
}

TEST(Check, ABadSectorCostsOneBlockWhateverItsErrno) {
  std::set<std::uint64_t> costs;
  for (const int code : {EIO, ENODATA, EBADMSG, EUCLEAN, EILSEQ, EREMOTEIO}) {
    TestVolume volume("mirror:1");
    volume.put("file", kMiB);
    volume.faults(0).bad_block = 5;
    volume.faults(0).bad_block_error = code;
    const auto damage = volume.check().damaged_files.at(0).damage;
    costs.insert(damage.bytes);
  }
  EXPECT_EQ(costs, std::set<std::uint64_t>{kPayloadBytes});
}

TEST(Check, AShardThatMayNotBeOpenedIsNotCalledRotten) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.faults(0).only_data = true;
  volume.faults(0).read_error = EACCES;
  const fs::CheckReport report = volume.check();
  EXPECT_TRUE(mentions(describe(report), "is not readable for want of permission"));
  EXPECT_TRUE(mentions(report.notes.at(0), "chown"));
}

struct Planted {
  const char* sql;
  const char* finding;
};

void PrintTo(const Planted& planted, std::ostream* out) { *out << planted.finding; }

class PlantedFault : public ::testing::TestWithParam<Planted> {};

// Inode 2 is the directory /d, and 3 and 4 are the files /a and /b.
TEST_P(PlantedFault, IsFoundAndMendedFromTheDisks) {
  TestVolume volume("rs:2+1");
  std::ignore = volume->names.make({InodeId::kRoot, "d"}, {S_IFDIR | 0755});
  volume.put("a", 10'000);
  volume.put("b", 10'000);
  volume.close();
  volume.tamper(GetParam().sql);

  volume.options.read_only = true;
  volume.open();
  EXPECT_TRUE(volume.holds_everything()) << "a mount reads from the disks' copy";
  volume.options.database = fs::DatabaseTrust::kAsIs;
  volume.reopen();
  EXPECT_TRUE(mentions(describe(volume.check()), GetParam().finding));
  volume.close();

  const fs::CheckReport report = fs::repair_closed_volume(volume.lock(), {}, keep_going);
  EXPECT_TRUE(report.faults_repaired > 0 && report.faults_left == 0) << describe(report);
  volume.open();
  EXPECT_TRUE(volume.is_clean());
  EXPECT_TRUE(volume.holds_everything());
}

INSTANTIATE_TEST_SUITE_P(
    Metadata, PlantedFault,
    ::testing::Values(
        Planted{"UPDATE inodes SET uid = 5 WHERE id = 3", "1 row of the table inodes"},
        Planted{"UPDATE inodes SET links = 2 WHERE id = 3", "/a has a link count of 2"},
        Planted{"UPDATE inodes SET mode = 7 WHERE id = 3", "impossible mode"},
        Planted{"UPDATE inodes SET mtime_ns = 1e9 WHERE id = 3", "impossible size or time"},
        Planted{"UPDATE inodes SET size = 5 WHERE id = 3", "outside the file"},
        Planted{"DELETE FROM inodes WHERE id = 4", "whose inode is missing"},
        Planted{"DELETE FROM inodes WHERE id = 1", "root directory is missing"},
        Planted{"DELETE FROM entries WHERE inode = 3", "inode 3 cannot be reached"},
        Planted{"UPDATE entries SET parent = 2 WHERE inode = 2", "inode 2 cannot be reached"},
        Planted{"UPDATE entries SET parent = 3 WHERE inode = 4", "that is not a directory"},
        Planted{"UPDATE entries SET name = x'612f62' WHERE inode = 4", "impossible name"},
        Planted{"INSERT INTO entries VALUES (1, x'65', 2, 3)", "more than one name"},
        Planted{"DELETE FROM extents WHERE inode = 3", "bytes of data, and has 0"},
        Planted{"UPDATE extents SET inode = 2 WHERE inode = 3", "is not a file"},
        Planted{"UPDATE extents SET inode = 3, start = 9, length = 9 WHERE inode = 4",
                "overlap at byte 9"},
        Planted{"UPDATE extents SET run_row = 99", "outside any segment"},
        Planted{"DELETE FROM segments", "has shards, and does not exist"},
        Planted{"UPDATE segments SET layout = 9", "shards of its layout"},
        Planted{"UPDATE segments SET digests = zeroblob(24)", "does not match its digest"},
        Planted{"DELETE FROM shards WHERE position = 1", "shards of its layout"},
        Planted{"UPDATE shards SET disk = 9 WHERE position = 1", "disk number 9"},
        Planted{"UPDATE volume SET next_segment = 1", "already in use"},
        Planted{"UPDATE counters SET next_inode = 3", "counters"}));

TEST(Check, AnEditedDatabaseIsRebuiltBeforeItCanServeOrDeleteAnything) {
  for (const char* edit :
       {"UPDATE extents SET skip = skip + 1", "DELETE FROM shards; DELETE FROM segments"}) {
    TestVolume volume("rs:2+1");
    volume.put("file", 10'000);
    volume.close();
    volume.tamper(edit);
    volume.open();
    EXPECT_EQ(describe(volume.check(true)), "");
    EXPECT_TRUE(volume.holds_everything());
  }
}

TEST(Check, AnEditedDatabaseWithNoCopyOnTheDisksIsMendedOnlyByForce) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  volume.close();
  volume.tamper("UPDATE inodes SET links = 5");
  for (const stdfs::path& disk : volume.disks) stdfs::remove_all(disk / backend::kLogFolder);
  EXPECT_GT(fs::repair_closed_volume(volume.lock(), {}, keep_going).faults_left, 0);
  EXPECT_EQ(fs::repair_closed_volume(volume.lock(), {.force = true}, keep_going).faults_left, 0);
  volume.open();
  EXPECT_TRUE(volume.is_clean());
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Check, ADatabaseThatRotsWhileOpenNeverBecomesTheCheckpoint) {
  TestVolume volume("rs:2+1");
  volume.put("file", 10'000);
  {
    // As rot does, this goes past the recorder.
    const auto state = volume->metadata.lock();
    state->working_copy.database().run_script("UPDATE extents SET skip = skip + 1");
    std::ignore = state->working_copy.take_changes();
    state->working_copy.save();
  }
  EXPECT_TRUE(mentions(Failure::of([&] { volume->committer.checkpoint(); }).message, "checksum"));
  volume.reopen();
  EXPECT_TRUE(volume.holds_everything());
}

}  // namespace
}  // namespace mendfs::testing

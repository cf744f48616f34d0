#include <future>
#include <numeric>
#include <random>

#include "backend/segment/read.h"
#include "backend/segment/rebuild.h"
#include "backend/segment/recovery_set.h"
#include "backend/segment/segment_writer.h"
#include "backend/segment/verifier.h"
#include "tests/backend/test_pool.h"

namespace mendfs::testing {
namespace {

using namespace backend;

/// One run of random bytes, in a segment on as many disks as its layout has shards.
class StoredRun {
 public:
  StoredRun(const char* spec, std::size_t size)
      : planner(std::make_shared<codec::Planner>(codec::Layout::from_spec(spec))),
        pool(planner->layout().n()),
        bytes(random_bytes(size, size)) {
    SegmentWriter writer(*pool, {SegmentKind::kData, pool.epoch.id, 1}, planner, pool.ids);
    ByteChain chain;
    chain.push_back(bytes);
    run = writer.append(chain, size);
    writer.start_sync();
    writer.finish_sync();
    segment = writer.segment();
  }

  stdfs::path file(std::size_t shard) const {
    return pool.paths[shard] / ShardName{segment.id, shard}.path();
  }

  void rot(std::size_t shard, std::uint64_t row) const {
    flip_byte(file(shard), block_of_row(row) * kBlockBytes + 100);
  }

  /// Changes a block and seals it anew, as faulty memory might have before it was written.
  void forge(std::size_t shard, std::uint64_t row) const {
    Bytes contents = read_file(file(shard));
    std::uint8_t* const block = contents.data() + block_of_row(row) * kBlockBytes;
    block[5] ^= 1;
    Checksummer(Identity{pool.volume}, {segment.id, shard}).apply(block, block_of_row(row));
    write_file(file(shard), contents);
  }

  ::testing::AssertionResult reads_back(std::uint64_t offset = 0, std::size_t length = SIZE_MAX) {
    Bytes out(std::min(length, bytes.size() - offset));
    outcome = read_run(*pool, segment, run, offset, out);
    if (!outcome.complete) return ::testing::AssertionFailure() << "it does not decode";
    return same_bytes(out, ByteView(bytes).subspan(offset, out.size()));
  }

  Findings verify() {
    Verifier verifier(*pool, segment);
    while (!verifier.is_done()) verifier.step();
    return verifier.finish();
  }

  /// Keeps a disk busy until `release` is set.
  void preallocate(std::size_t disk, IoClass io_class, const std::shared_future<void>& release) {
    pool->submit(pool.ids[disk], io_class, [release](Disk&) { release.wait(); });
  }

  std::size_t busy_disks() {
    return std::ranges::count_if(
        pool.ids, [&](DiskId id) { return pool->load_of(id, IoClass::kRead).jobs > 0; });
  }

  RebuildReport rebuild_in_place(
      const std::vector<std::size_t>& shards,
      const RebuildObserver& observe = [](const Window&) { return true; }) {
    std::vector<Move> moves;
    moves.reserve(shards.size());
    for (const std::size_t shard : shards) moves.push_back({shard, pool.ids[shard], true});
    return rebuild(*pool, segment, moves, observe);
  }

  /// The disks from which data has been read since the last call.
  std::vector<std::size_t> disks_read() {
    std::vector<std::size_t> disks;
    for (std::size_t i = 0; i < pool.paths.size(); ++i) {
      if (pool.faults.at(pool.paths[i]).data_bytes_read.exchange(0) > 0) disks.push_back(i);
    }
    return disks;
  }

  std::shared_ptr<const codec::Planner> planner;
  TestPool pool;
  Bytes bytes;
  Rows run;
  Segment segment;
  ReadOutcome outcome;
};

using Indices = std::vector<std::size_t>;
constexpr std::size_t kCellBytes = 64 * kPayloadBytes;

TEST(ShardName, RoundTripsAndRefusesLookalikes) {
  for (const SegmentKind kind : {SegmentKind::kData, SegmentKind::kLog, SegmentKind::kCheckpoint}) {
    const ShardName name{{kind, 0xabcdef, 123'456'789}, 255};
    const auto parsed = ShardName::parse(name.path());
    ASSERT_TRUE(parsed);
    EXPECT_EQ(parsed->segment, name.segment);
    EXPECT_EQ(parsed->index, name.index);
  }
  EXPECT_TRUE(ShardName::parse("mendfs.data/01/00000064-00000000000000ff.003"));
  for (const char* path : {"", "mendfs.data/00/", "mendfs.data/00/00000064-00000000000000ff.003",
                           "mendfs.data/01/00000064-00000000000000ff.003.bak",
                           "mendfs.data/01/00000064-00000000000000ff.256", "mendfs.log/log-"}) {
    EXPECT_FALSE(ShardName::parse(path)) << path;
  }
}

TEST(Checksum, ABlockProvesOnlyItsOwnPlace) {
  const Uuid volume = random_uuid();
  const ShardName name{{SegmentKind::kData, 5, 6}, 2};
  Bytes block = random_bytes(kBlockBytes, 1);
  Checksummer(Identity{volume}, name).apply(block.data(), 9);

  EXPECT_TRUE(Checksummer(Identity{volume}, name).verify(block.data(), 9));
  EXPECT_FALSE(Checksummer(Identity{volume}, name).verify(block.data(), 10));
  EXPECT_FALSE(Checksummer(Identity{random_uuid()}, name).verify(block.data(), 9));
  for (const ShardName other :
       {ShardName{{SegmentKind::kLog, 5, 6}, 2}, ShardName{{SegmentKind::kData, 4, 6}, 2},
        ShardName{{SegmentKind::kData, 5, 7}, 2}, ShardName{{SegmentKind::kData, 5, 6}, 3}}) {
    EXPECT_FALSE(Checksummer(Identity{volume}, other).verify(block.data(), 9));
  }
  EXPECT_FALSE(Checksummer(Identity{volume}, name).verify(Bytes(kBlockBytes).data(), 9));
}

TEST(Segment, AnyRangeOfARunOfAnySizeReadsBack) {
  std::mt19937_64 random(1);
  for (const char* spec : {"mirror:2", "lrc:4+2+1", "ledc:5@0-3/7@1-6"}) {
    for (const std::size_t size : {std::size_t{1}, kPayloadBytes, 4 * kPayloadBytes + 1,
                                   4 * kCellBytes, 9 * kCellBytes + 77}) {
      StoredRun stored(spec, size);
      EXPECT_TRUE(stored.reads_back()) << spec << " " << size;
      for (int i = 0; i < 10; ++i) {
        EXPECT_TRUE(stored.reads_back(random() % size, 1 + random() % 300'000))
            << spec << " " << size;
      }
      EXPECT_EQ(stdfs::file_size(stored.file(0)), stored.segment.shard_bytes());
    }
  }
}

TEST(Segment, ASmallReadTouchesOneDiskOrElseTheLocalGroup) {
  StoredRun stored("lrc:6+2+2", 6 * kCellBytes);
  EXPECT_TRUE(stored.reads_back(kCellBytes + 10, 20'000));
  EXPECT_EQ(stored.disks_read(), Indices{1});

  stored.pool.pull(1);
  EXPECT_TRUE(stored.reads_back(kCellBytes + 10, 20'000));
  EXPECT_EQ(stored.disks_read(), (Indices{0, 2, 6}));

  stored.pool.pull(2);
  EXPECT_TRUE(stored.reads_back(kCellBytes + 10, 20'000)) << "global parity steps in";
  EXPECT_EQ(stored.disks_read().size(), 6);
}

TEST(Segment, AReadGoesRoundEveryKindOfFaultAndReportsIt) {
  const auto expect_survived = [](ShardState verdict, const std::function<void(StoredRun&)>& harm) {
    StoredRun stored("lrc:4+2+1", 4 * kCellBytes);
    harm(stored);
    EXPECT_TRUE(stored.reads_back());
    ASSERT_FALSE(stored.outcome.faults.empty());
    EXPECT_EQ(stored.outcome.faults[0].shard, 1);
    EXPECT_EQ(stored.outcome.faults[0].state, verdict);
  };
  expect_survived(ShardState::kCorrupt, [](StoredRun& s) { s.rot(1, 30); });
  expect_survived(ShardState::kCorrupt,
                  [](StoredRun& s) { stdfs::resize_file(s.file(1), 50'000); });
  expect_survived(ShardState::kCorrupt,
                  [](StoredRun& s) { write_file(s.file(1), read_file(s.file(0))); });
  expect_survived(ShardState::kCorrupt,
                  [](StoredRun& s) { s.pool.faults.at(s.pool.paths[1]).bad_block = 9; });
  expect_survived(ShardState::kMissing, [](StoredRun& s) { stdfs::remove(s.file(1)); });
}

TEST(Segment, EveryShardMayBeRottenIfEachRowStillDecodes) {
  StoredRun stored("rs:3+1", 3 * kCellBytes);
  std::vector<Bytes> originals;
  for (std::size_t shard = 0; shard < 4; ++shard) {
    originals.push_back(read_file(stored.file(shard)));
    stored.rot(shard, 10 * shard);
  }
  EXPECT_TRUE(stored.reads_back());
  EXPECT_FALSE(stored.verify().is_beyond_repair());

  for (const Rebuilt& shard : stored.rebuild_in_place({0, 1, 2, 3}).shards) {
    EXPECT_FALSE(shard.failure || shard.has_gaps);
  }
  for (std::size_t shard = 0; shard < 4; ++shard) {
    EXPECT_TRUE(same_bytes(read_file(stored.file(shard)), originals[shard]));
  }
}

TEST(Segment, WhatCannotBeDecodedIsNeitherServedNorSealed) {
  StoredRun stored("rs:3+1", 3 * kCellBytes);
  stored.rot(0, 7);
  stored.rot(1, 7);
  stored.rot(0, 20);
  EXPECT_FALSE(stored.reads_back(7 * kPayloadBytes, 1));
  EXPECT_TRUE(stored.reads_back(0, 7 * kPayloadBytes));
  EXPECT_TRUE(stored.reads_back(2 * kCellBytes)) << "the third symbol of that row is intact";

  EXPECT_TRUE(stored.rebuild_in_place({0}).shards[0].has_gaps);
  const Findings findings = stored.verify();
  ASSERT_EQ(findings.losses.size(), 1);
  EXPECT_EQ(findings.losses[0].rows, (Rows{7, 1}));
  EXPECT_EQ(codec::indices_of(findings.losses[0].lost.symbols), (Indices{0, 1}));
  stored.pool.pull(3);
  EXPECT_TRUE(stored.reads_back(20 * kPayloadBytes, 100)) << "the other bad block was mended";
}

TEST(Segment, ABadSectorCostsARebuildOneBlock) {
  StoredRun stored("rs:2+1", 2 * kCellBytes);
  stored.pool.faults.at(stored.pool.paths[0]).bad_block = block_of_row(5);
  stored.rot(1, 6);
  const Rebuilt result = stored.rebuild_in_place({1}).shards[0];
  EXPECT_FALSE(result.failure || result.has_gaps);
}

TEST(Segment, RebuildingOneShardReadsItsGroupOnceAndPastTheCache) {
  StoredRun stored("tamo-barg:n=15,k=10,r=4", 10 * kCellBytes + 1);
  for (std::size_t shard = 0; shard < 15; ++shard) {
    const Bytes original = read_file(stored.file(shard));
    stdfs::remove(stored.file(shard));
    EXPECT_FALSE(stored.rebuild_in_place({shard}).shards[0].failure);
    EXPECT_TRUE(same_bytes(read_file(stored.file(shard)), original));
    std::uint64_t uncached = 0;
    for (const stdfs::path& disk : stored.pool.paths) {
      uncached += stored.pool.faults.at(disk).data_bytes_read_uncached.exchange(0);
    }
    EXPECT_EQ(uncached, 4 * stored.segment.rows * kBlockBytes);
    for (const std::size_t disk : stored.disks_read()) EXPECT_EQ(disk / 5, shard / 5);
  }
}

TEST(Segment, ARebuildThatFailsItsDigestIsThrownAway) {
  StoredRun stored("rs:2+1", 2 * kCellBytes);
  stored.forge(0, 3);
  stdfs::remove(stored.file(1));
  EXPECT_EQ(stored.rebuild_in_place({1}).shards[0].failure.code, EBADMSG);
  EXPECT_TRUE(files_below(stored.pool.paths[1] / kDataFolder).empty());
}

TEST(MalformedInput, AStripeTooHighToCountItsBytesIsAnError) {
  const Segment segment{
      {}, std::make_shared<codec::Planner>(codec::Layout::from_spec("rs:2+1")), 1ULL << 62};
  EXPECT_EQ(Failure::of([&] { std::ignore = locate(segment, {0, 1}, 0, 1); }).code, EIO);
}

TEST(Verifier, FindsARottenHeader) {
  StoredRun stored("rs:2+1", 1000);
  EXPECT_TRUE(stored.verify().faults.empty());
  flip_byte(stored.file(2), 9);
  ASSERT_EQ(stored.verify().faults.size(), 1);
  EXPECT_EQ(stored.verify().faults[0].shard, 2);
}

TEST(Verifier, ParityAndDigestTogetherCondemnAWellSealedBlock) {
  StoredRun stored("lrc:4+2+1", 4 * kCellBytes);
  stored.forge(2, 11);
  const Findings findings = stored.verify();
  ASSERT_EQ(findings.faults.size(), 1);
  EXPECT_EQ(findings.faults[0].shard, 2);
  EXPECT_EQ(findings.faults[0].state, ShardState::kWrong);
  EXPECT_FALSE(findings.is_beyond_repair());
}

TEST(Verifier, AMismatchThatNoDigestExplainsBlamesNoShard) {
  StoredRun stored("lrc:4+2+1", 4 * kCellBytes);
  stored.forge(2, 11);
  stored.segment.shards[2].digest.reset();
  const Findings findings = stored.verify();
  EXPECT_TRUE(findings.faults.empty());
  EXPECT_EQ(findings.mismatches, (std::vector<Rows>{{11, 1}}));
}

TEST(Verifier, DisksThatComeAndGoMeanwhileMakeItsLossesNoVerdict) {
  StoredRun stored("rs:2+1", 1000);
  Verifier verifier(*stored.pool, stored.segment);
  for (const std::size_t disk : {0, 1}) stored.pool.pull(disk);
  verifier.step();
  for (const std::size_t disk : {0, 1}) stored.pool.put_back(disk);
  EXPECT_TRUE(verifier.finish().interrupted);
}

TEST(Verifier, ADigestAloneCondemnsNothing) {
  StoredRun stored("rs:2+1", 1000);
  ++*stored.segment.shards[1].digest;
  const Findings findings = stored.verify();
  EXPECT_TRUE(findings.faults.empty());
  EXPECT_EQ(findings.doubted_digests, Indices{1});
}

TEST(SegmentWriter, AFailedSyncLosesThatShardAndIsNotRetried) {
  TestPool pool(3);
  SegmentWriter writer(
      *pool, {}, std::make_shared<codec::Planner>(codec::Layout::from_spec("rs:2+1")), pool.ids);
  const auto append_and_sync = [&] {
    ByteChain chain;
    chain.push_back(bytes_of("some bytes"));
    writer.append(chain, chain.size());
    writer.start_sync();
    return Failure::of([&] { writer.finish_sync(); });
  };
  pool.faults.at(pool.paths[1]).sync_error = EIO;
  EXPECT_FALSE(append_and_sync());
  pool.faults.at(pool.paths[1]).sync_error = 0;
  EXPECT_FALSE(append_and_sync());
  EXPECT_EQ(writer.segment().shards[1].state, ShardState::kMissing);

  stdfs::remove_all(pool.paths[2] / kDataFolder);
  EXPECT_EQ(append_and_sync().code, EIO) << "a deleted file takes writes, and keeps none";
}

TEST(RecoverySets, AReadTakesTheOneOnTheLeastBusyDisks) {
  StoredRun stored("simplex:k=3", 3 * kCellBytes);
  stored.pool.pull(0);
  std::promise<void> release;
  const std::shared_future<void> released = release.get_future();
  codec::IndexSet used;
  for (int way = 0; way < 3; ++way) {
    ASSERT_TRUE(eventually([&] { return std::cmp_equal(stored.busy_disks(), way); }));
    ASSERT_TRUE(stored.reads_back(0, 100));
    const Indices pair = stored.disks_read();
    ASSERT_EQ(pair.size(), 2U);
    used |= codec::set_of(pair);
    stored.preallocate(pair[0], IoClass::kBackground, released);
  }
  release.set_value();
  EXPECT_EQ(used.count(), 6U);
}

TEST(RecoverySets, ALargerOneServesAReadOnlyToAvoidALongWait) {
  StoredRun stored("lrc:4+2+1", 4 * kCellBytes);
  std::promise<void> release;
  const std::shared_future<void> released = release.get_future();
  stored.preallocate(0, IoClass::kBackground, released);
  ASSERT_TRUE(stored.reads_back(0, 100));
  EXPECT_EQ(stored.disks_read(), Indices{0});

  stored.preallocate(0, IoClass::kRead, released);
  ASSERT_TRUE(eventually([&] {
    return choose_recovery_set(*stored.pool, stored.segment, {.symbols = 1}, ~codec::IndexSet(),
                               IoClass::kRead) != 1;
  }));
  ASSERT_TRUE(stored.reads_back(0, 100));
  EXPECT_EQ(stored.disks_read(), (Indices{1, 4}));
  EXPECT_EQ(choose_recovery_set(*stored.pool, stored.segment, {.symbols = 1}, ~codec::IndexSet(),
                                IoClass::kBackground),
            1);
  release.set_value();
}

TEST(RecoverySets, ARebuildReadsThemSideBySideAndNoMoreInAll) {
  StoredRun stored("simplex:k=3", 60 * kCellBytes);
  const Bytes before = read_file(stored.file(0));
  stdfs::remove(stored.file(0));
  const auto hang = [&](bool hung) {
    for (std::size_t i = 1; i < 7; ++i) stored.pool.faults.at(stored.pool.paths[i]).set_hung(hung);
  };
  std::atomic<bool> is_hung = false;
  auto report = std::async(std::launch::async, [&] {
    return stored.rebuild_in_place({0}, [&](const Window& window) {
      if (window.rows().first > 0) return true;
      EXPECT_TRUE(eventually([&] { return stored.busy_disks() == 0; }));
      hang(true);
      return is_hung = true;
    });
  });
  EXPECT_TRUE(eventually([&] { return is_hung && stored.busy_disks() == 6; }));
  hang(false);
  const std::vector<std::uint64_t> bytes_read = report.get().bytes_read;
  EXPECT_EQ(std::reduce(bytes_read.begin(), bytes_read.end()),
            2 * stored.segment.rows * kBlockBytes);
  EXPECT_TRUE(same_bytes(read_file(stored.file(0)), before));
}

}  // namespace
}  // namespace mendfs::testing

#include "backend/log/log.h"

#include "backend/log/history.h"
#include "tests/backend/test_pool.h"

namespace mendfs::testing {
namespace {

using namespace backend;
using Records = std::vector<std::string>;

class MetadataLog : public ::testing::Test {
 protected:
  MetadataLog() {
    go_on_from({});
    checkpoint("first image");
  }

  void go_on_from(const Position& position) {
    pool_.reopen();
    log_.emplace(*pool_, 3, position, History(*pool_).live_segments(false));
    log_->begin_epoch(pool_.epoch, 0);
  }

  void checkpoint(const std::string& image) {
    const auto begun = log_->begin_checkpoint();
    finish(*begun, image, log_->position());
  }

  void finish(Log::Checkpoint& begun, const std::string& image, const Position& position) {
    write_file(pool_.scratch / "image", bytes_of(image));
    begun.store(pool_.scratch / "image", position);
    for (const Segment& old : log_->finish_checkpoint(begun, false)) remove_shards(*pool_, old);
  }

  Position append(const std::string& body) { return log_->append(bytes_of(body)); }

  /// The image and the records after it, as a reader with only the disks finds them.
  Records recovered() {
    const History history(*pool_);
    const auto start = history.restore_checkpoint(pool_.scratch / "restored");
    if (!start) return {};
    Records records;
    const auto add = [&](ByteView bytes) { records.emplace_back(bytes.begin(), bytes.end()); };
    add(read_file(pool_.scratch / "restored"));
    history.replay(*start, [&](const Frame&, ByteView body) { add(body); });
    return records;
  }

  std::vector<stdfs::path> copies_of(const Segment& segment) {
    std::vector<stdfs::path> files;
    for (std::size_t i = 0; i < segment.shards.size(); ++i) {
      files.push_back(pool_.paths[static_cast<std::size_t>(segment.shards[i].disk) - 1] /
                      ShardName{segment.id, i}.path());
    }
    return files;
  }

  std::size_t disk_of_copy(std::size_t index) {
    return static_cast<std::size_t>(log_->segments().back().shards[index].disk) - 1;
  }

  TestPool pool_{6};
  std::optional<Log> log_;
};

TEST_F(MetadataLog, RecordsOfAnySizeComeBackInOrderAcrossEpochs) {
  const std::string large(3 * kMiB, 'x');
  append("one");
  go_on_from(append(large));
  append("three");
  EXPECT_EQ(recovered(), (Records{"first image", "one", large, "three"}));
}

TEST_F(MetadataLog, ACheckpointReplacesAllThatWentBefore) {
  append("one");
  checkpoint("second image");
  append("two");
  EXPECT_EQ(recovered(), (Records{"second image", "two"}));
  std::size_t files = 0;
  for (const stdfs::path& disk : pool_.paths) files += files_below(disk / kLogFolder).size();
  EXPECT_EQ(files, 2 * 3);
}

TEST_F(MetadataLog, RecordsThatAreWrittenBesideACheckpointOutliveIt) {
  append("one");
  const auto begun = log_->begin_checkpoint();
  const Position imaged = append("two");
  pool_.pull(5 - disk_of_copy(0));
  pool_.put_back(5 - disk_of_copy(0));
  append("three");
  finish(*begun, "image with two", imaged);
  append("four");
  EXPECT_EQ(recovered(), (Records{"image with two", "three", "four"}));
  const std::vector<Segment> live = History(*pool_).live_segments(false);
  EXPECT_EQ(live.front().id, log_->segments().front().id);
  EXPECT_EQ(live.back().rows, log_->segments().back().rows);
}

TEST_F(MetadataLog, AnImageIsOfNoUseWithoutTheRecordsBetweenItAndItsMark) {
  const auto begun = log_->begin_checkpoint();
  const Position imaged = log_->position();
  append("one");
  append("two");
  finish(*begun, "second image", imaged);
  for (const stdfs::path& copy : copies_of(log_->segments().back())) {
    flip_byte(copy, kBlockBytes + 3);
  }
  EXPECT_EQ(recovered(), Records{}) << "an older state must not pass for the volume";
}

TEST_F(MetadataLog, ALastRecordOnOneCopyIsCompletedOnTheOthers) {
  append("one");
  const Position last = append(std::string(10'000, 'x'));
  const auto copies = copies_of(log_->segments().back());
  const Bytes whole = read_file(copies[1]);
  stdfs::resize_file(copies[1], whole.size() - 3 * kBlockBytes);
  flip_byte(copies[2], whole.size() - 5000);

  pool_.reopen();
  const History history(*pool_);
  log_.emplace(*pool_, 3, last, history.live_segments(true));
  ASSERT_TRUE(log_->complete(history.last_frame().value()));
  EXPECT_TRUE(same_bytes(read_file(copies[1]), whole));
  for (const std::size_t lost : {0, 1}) stdfs::remove(copies[lost]);
  EXPECT_EQ(recovered(), (Records{"first image", "one", std::string(10'000, 'x')}));
}

TEST_F(MetadataLog, ALastRecordWhoseSegmentLacksAFileNeedsACheckpoint) {
  go_on_from(append("one"));
  const Position last = append("alone in its segment");
  stdfs::remove(copies_of(log_->segments().back()).back());
  pool_.reopen();
  const History history(*pool_);
  log_.emplace(*pool_, 3, last, history.live_segments(true));
  EXPECT_FALSE(log_->complete(history.last_frame().value()));
}

TEST_F(MetadataLog, ACheckpointThatDoesNotReadBackReplacesNothing) {
  append("one");
  for (const stdfs::path& disk : pool_.paths) pool_.faults.at(disk).read_error = EIO;
  EXPECT_THROW(checkpoint("second image"), Error);
  for (const stdfs::path& disk : pool_.paths) pool_.faults.at(disk).read_error = 0;
  EXPECT_EQ(recovered(), (Records{"first image", "one"}));
}

TEST_F(MetadataLog, EachBlockIsReadFromWhicheverCopyHasIt) {
  append("one");
  append("two");
  for (const Segment& segment : log_->segments()) {
    const auto copies = copies_of(segment);
    stdfs::remove(copies[0]);
    flip_byte(copies[1], kBlockBytes + 3);
    if (segment.rows > 1) flip_byte(copies[2], 2 * kBlockBytes + 3);
  }
  EXPECT_EQ(recovered(), (Records{"first image", "one", "two"}));
}

TEST_F(MetadataLog, ATornLastRecordIsTheEndAndNoDamage) {
  append("one");
  append(std::string(20'000, 'x'));
  for (const stdfs::path& copy : copies_of(log_->segments().back())) {
    stdfs::resize_file(copy, stdfs::file_size(copy) - 5000);
  }
  EXPECT_EQ(recovered(), (Records{"first image", "one"}));
  for (const Segment& segment : History(*pool_).live_segments(false)) {
    EXPECT_EQ(segment.available(*pool_, ShardState::kIntact).count(), 3);
  }
}

TEST_F(MetadataLog, AGapIsNotMistakenForTheEnd) {
  append("one");
  append("two");
  const Position last = append("three");
  for (const stdfs::path& copy : copies_of(log_->segments().back())) {
    flip_byte(copy, 3 * kBlockBytes + 3);
  }
  EXPECT_EQ(History(*pool_).tip().position(), last);
  EXPECT_EQ(recovered(), Records{}) << "an older state must not pass for the volume";
}

TEST_F(MetadataLog, ARecordThatMissesADiskIsWrittenAgainAtFullStrength) {
  const std::size_t failing = disk_of_copy(0);
  pool_.faults.at(pool_.paths[failing]).sync_error = EIO;
  append("one");
  EXPECT_EQ(log_->segments().back().available(*pool_, ShardState::kIntact).count(), 3);
  EXPECT_EQ(recovered(), (Records{"first image", "one"}));
  EXPECT_EQ(log_->available_copies(), is_readable(pool_.state(failing)) ? 3 : 2);
}

TEST_F(MetadataLog, ACheckpointThatMissesADiskReplacesNothingAndLeavesNothing) {
  append("one");
  for (std::size_t disk = 1; disk < 6; ++disk) pool_.faults.at(pool_.paths[disk]).sync_error = EIO;
  const auto before = files_below(pool_.scratch.path());
  for (int i = 0; i < 2; ++i) EXPECT_THROW(checkpoint("second image"), Error);
  EXPECT_EQ(files_below(pool_.scratch.path()), before);
  EXPECT_EQ(recovered(), (Records{"first image", "one"}));
}

TEST_F(MetadataLog, ADiskThatSaysItIsFullIsPassedOver) {
  pool_.faults.at(pool_.paths[disk_of_copy(0)]).write_error = EDQUOT;
  append("one");
  EXPECT_EQ(log_->segments().back().available(*pool_, ShardState::kIntact).count(), 3);
}

TEST_F(MetadataLog, AReadThatTheMachineCannotAffordIsNotTheEndOfTheLog) {
  append("one");
  for (const stdfs::path& disk : pool_.paths) pool_.faults.at(disk).read_error = ENOMEM;
  EXPECT_THROW(History{*pool_}, Error);
}

TEST_F(MetadataLog, TheSegmentOfATipThatMayBeTornStaysLive) {
  go_on_from(append("one"));
  append("alone in its segment");
  EXPECT_EQ(History(*pool_).live_segments(true).back().id, log_->segments().back().id);
}

TEST_F(MetadataLog, RecordsFollowADiskThatWasCopiedToItsOwnPath) {
  const std::size_t disk = disk_of_copy(0);
  pool_.pull(disk);
  stdfs::copy(pool_.paths[disk].native() + ".away", pool_.paths[disk],
              stdfs::copy_options::recursive);
  pool_->probe();
  append("one");
  const Segment last = log_->segments().back();
  for (const stdfs::path& copy : copies_of(last)) {
    EXPECT_EQ(stdfs::file_size(copy), last.shard_bytes());
  }
}

TEST_F(MetadataLog, TheLaterEpochWinsOverRecordsThatItNeverSaw) {
  const Position fork = append("one");
  go_on_from(fork);
  append("given up");
  const Position given_up = append("this too");
  go_on_from(fork);
  append("two");
  EXPECT_EQ(recovered(), (Records{"first image", "one", "two"}));
  EXPECT_FALSE(History(*pool_).contains(given_up));
}

TEST_F(MetadataLog, ItAsksForACheckpointOnlyWhenOneWouldHelp) {
  EXPECT_FALSE(log_->needs_repair());
  pool_.pull(disk_of_copy(1));
  EXPECT_EQ(log_->available_copies(), 2);
  EXPECT_TRUE(log_->needs_repair());
  checkpoint("second image");
  EXPECT_EQ(log_->available_copies(), 3);

  EXPECT_FALSE(log_->is_overgrown());
  append(std::string(17 * kMiB, 'x'));
  EXPECT_TRUE(log_->is_overgrown());
}

}  // namespace
}  // namespace mendfs::testing

#include <gtest/gtest.h>
#include <sys/stat.h>

#include <future>

#include "fs/admin/layout_change.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using Specs = std::set<std::string>;

class Relayout : public ::testing::Test {
 protected:
  InodeId make(InodeId parent, const std::string& name, std::uint32_t type) {
    const InodeId id = volume_->names.make({parent, name}, {type | 0755}).id;
    volume_->names.forget(id, 1);
    if (type == S_IFDIR) return id;
    volume_->contents.write(id, 0, contents_[id] = random_bytes(50'000, contents_.size()));
    volume_->sync();
    return id;
  }

  void finish() { fs::finish_recoding(*volume_, keep_going); }

  void TearDown() override {
    for (const auto& [id, expected] : contents_) {
      Bytes bytes(expected.size());
      bytes.resize(volume_->contents.read(id, 0, bytes));
      EXPECT_TRUE(same_bytes(bytes, expected));
    }
    EXPECT_TRUE(volume_.is_clean());
  }

  TestVolume volume_{"rs:2+1", 5};
  std::map<InodeId, Bytes> contents_;
};

TEST_F(Relayout, ADirectoryHandsItsLayoutDownToOldFilesAndNewOnes) {
  const InodeId top = make(InodeId::kRoot, "top", S_IFDIR);
  const InodeId deep = make(top, "deep", S_IFDIR);
  const InodeId old = make(deep, "old", S_IFREG);
  const InodeId outside = make(InodeId::kRoot, "outside", S_IFREG);
  volume_.set_layout(top, "mirror:3");
  EXPECT_EQ(volume_.layouts_of(old), Specs{"mirror:3"});
  EXPECT_EQ(volume_.layouts_of(make(make(deep, "newer", S_IFDIR), "new", S_IFREG)),
            Specs{"mirror:3"});
  EXPECT_EQ(volume_.layouts_of(outside), Specs{"rs:2+1"});

  volume_.set_layout(top, nullptr);
  EXPECT_EQ(volume_.layouts_of(old), Specs{"rs:2+1"});
}

TEST_F(Relayout, TheRootChangesAllButWhatHasALayoutOfItsOwn) {
  const InodeId own = make(InodeId::kRoot, "own", S_IFREG);
  const InodeId usual = make(InodeId::kRoot, "usual", S_IFREG);
  volume_.set_layout(own, "mirror:2");
  volume_.set_layout(InodeId::kRoot, "rs:3+2");
  EXPECT_EQ(volume_.layouts_of(own), Specs{"mirror:2"});
  EXPECT_EQ(volume_.layouts_of(usual), Specs{"rs:3+2"});
  EXPECT_EQ(fs::measure_layouts(*volume_, InodeId::kRoot, keep_going).exceptions, std::vector{own});
  EXPECT_EQ(volume_.health().losses_survivable, 1);
}

TEST_F(Relayout, WhatIsRenamedFollowsItsNewDirectoryAndWhatIsLinkedTheStrongest) {
  const InodeId safe = make(InodeId::kRoot, "safe", S_IFDIR);
  volume_.set_layout(safe, "mirror:3");
  const InodeId file = make(make(InodeId::kRoot, "dir", S_IFDIR), "file", S_IFREG);
  volume_->names.rename({InodeId::kRoot, "dir"}, {safe, "dir"}, fs::RenameMode::kReplace);
  finish();
  EXPECT_EQ(volume_.layouts_of(file), Specs{"mirror:3"});

  std::ignore = volume_->names.link(file, {InodeId::kRoot, "link"});
  finish();
  EXPECT_EQ(volume_.layouts_of(file), Specs{"mirror:3"});
  volume_->names.unlink({volume_->names.lookup({safe, "dir"})->id, "file"});
  finish();
  EXPECT_EQ(volume_.layouts_of(file), Specs{"rs:2+1"});
}

TEST_F(Relayout, ALinkedFileKeepsTheStrongestLayoutWhenTheVolumesChanges) {
  const InodeId pinned = make(InodeId::kRoot, "pinned", S_IFDIR);
  volume_.set_layout(InodeId::kRoot, "mirror:4");
  volume_.set_layout(pinned, "mirror:3");
  const InodeId file = make(pinned, "file", S_IFREG);
  std::ignore = volume_->names.link(file, {InodeId::kRoot, "link"});
  volume_.set_layout(InodeId::kRoot, "mirror:2");
  EXPECT_EQ(volume_.layouts_of(file), Specs{"mirror:3"});
}

TEST_F(Relayout, DataAcceptedForALayoutThatThenLosesTooManyDisksHoldsUpNothing) {
  const InodeId scratch = volume_.file("scratch");
  volume_.set_layout(InodeId::kRoot, "mirror:3");
  volume_.set_layout(scratch, "rs:4+1");
  volume_->contents.write(scratch, 0, contents_[scratch] = random_bytes(1000, 1));
  volume_.pull(0);
  volume_.pull(1);
  volume_->sync();
  EXPECT_EQ(volume_.layouts_of(scratch), Specs{"mirror:3"});

  // Nor does it keep another file's layout from being set.
  const InodeId other = make(InodeId::kRoot, "other", S_IFREG);
  fs::change_layout(*volume_, other, codec::Layout::from_spec("mirror:2"), keep_going);
  fs::finish_recoding(*volume_, keep_going, other);
  volume_.put_back(0);
  volume_.put_back(1);
  finish();
  EXPECT_EQ(volume_.layouts_of(scratch), Specs{"rs:4+1"});
}

TEST_F(Relayout, AFatterLayoutLeavesTheReserveAlone) {
  const InodeId fat = make(InodeId::kRoot, "fat", S_IFDIR);
  volume_.set_layout(fat, "mirror:5");
  const InodeId file = make(InodeId::kRoot, "file", S_IFREG);
  const std::uint64_t reserve = backend::Placement(volume_->pool).smallest_reserve();
  for (std::size_t i = 0; i < 5; ++i) volume_.faults(i).free_bytes = reserve;
  volume_->pool.probe();
  volume_->names.rename({InodeId::kRoot, "file"}, {fat, "file"}, fs::RenameMode::kReplace);
  EXPECT_TRUE(mentions(Failure::of([&] { finish(); }).message, "no space"));
  EXPECT_EQ(volume_.layouts_of(file), Specs{"rs:2+1"});
  for (std::size_t i = 0; i < 5; ++i) volume_.faults(i).free_bytes = 0;
}

TEST_F(Relayout, AMoveThatWaitsForADiskHoldsUpNoFileCall) {
  const InodeId file = make(InodeId::kRoot, "file", S_IFREG);
  fs::change_layout(*volume_, file, codec::Layout::from_spec("mirror:5"), keep_going);
  const std::vector<backend::DiskId> holders = volume_->metadata.find_segment(1)->disks();
  std::size_t idle = 0;
  while (std::ranges::count(holders, volume_.status_of(idle).member.id) > 0) ++idle;
  volume_.faults(idle).set_hung(true);
  auto moving = std::async(std::launch::async, [&] { finish(); });
  const backend::DiskId hung = volume_.status_of(idle).member.id;
  EXPECT_TRUE(eventually([&] {
    return volume_->pool.load_of(hung, backend::IoClass::kWrite).wait >
           std::chrono::milliseconds(100);
  }));
  EXPECT_EQ(volume_->names.stat(file).size, 50'000);
  EXPECT_EQ(volume_->pool.state_of(hung), backend::DiskState::kOnline)
      << "it waited out the timeout";
  volume_.faults(idle).set_hung(false);
  moving.get();
}

TEST_F(Relayout, BytesThatClonesShareAreStoredOnceInTheStrongestLayout) {
  const InodeId source = make(InodeId::kRoot, "source", S_IFREG);
  const InodeId clone = volume_.file("clone");
  volume_.set_layout(clone, "mirror:3");
  ASSERT_EQ(volume_->ranges.clone({source, 0}, {clone, 0}, 50'000), 50'000);
  volume_->sync();
  finish();
  EXPECT_EQ(volume_.layouts_of(source), Specs{"mirror:3"});
  EXPECT_EQ(volume_->metadata.lock()->segments.page(0, 10).size(), 1);

  volume_->names.unlink({InodeId::kRoot, "clone"});
  volume_->sync();
  finish();
  EXPECT_EQ(volume_.layouts_of(source), Specs{"rs:2+1"});
}

TEST_F(Relayout, ALargeDirectoryIsGoneThroughAcrossACrash) {
  const InodeId top = make(InodeId::kRoot, "top", S_IFDIR);
  std::vector<InodeId> files;
  for (int i = 0; i < 600; ++i) {
    files.push_back(volume_->names.make({top, std::to_string(i)}, {S_IFREG | 0644}).id);
    volume_->contents.write(files.back(), 0, bytes_of("x"));
  }
  fs::change_layout(*volume_, top, codec::Layout::from_spec("mirror:3"), keep_going);
  EXPECT_EQ(fs::measure_layouts(*volume_, top, keep_going).bytes_to_recode, 600);
  int steps = 0;
  EXPECT_THROW(
      fs::finish_recoding(*volume_, [&](std::uint64_t, std::uint64_t) { return ++steps < 3; }),
      Error);
  volume_->sync();
  volume_.crash();
  volume_.open();
  volume_->start();
  ASSERT_TRUE(eventually([&] { return !volume_->recoder.has_work(); }));
  for (const InodeId file : files) ASSERT_EQ(volume_.layouts_of(file), Specs{"mirror:3"});
}

TEST_F(Relayout, TheMetadataIsCopiedAsOftenAsTheStrongestLayoutInUseNeeds) {
  const InodeId file = make(InodeId::kRoot, "file", S_IFREG);
  volume_.set_layout(file, "mirror:5");
  EXPECT_EQ(volume_.health().log_copies, 5);
  volume_.set_layout(file, nullptr);
  EXPECT_EQ(volume_->log.copies_wanted(), 2);

  volume_.set_layout(InodeId::kRoot, "mirror:4");
  volume_.crash();
  volume_.recover();
  volume_.open();
  EXPECT_EQ(volume_.health().log_copies, 4);
}

TEST_F(Relayout, TooFewDisksOrTooLittleRoomIsRefusedWithTheShortfall) {
  volume_.put("file", 8 * kMiB);
  EXPECT_TRUE(mentions(Failure::of([&] { volume_.set_layout(InodeId::kRoot, "rs:5+2"); }).message,
                       "add 2 disks"));

  for (std::size_t i = 0; i < 5; ++i) volume_.faults(i).free_bytes = kMiB;
  const Failure full = Failure::of([&] { volume_.set_layout(InodeId::kRoot, "mirror:5"); });
  EXPECT_EQ(full.code, ENOSPC);
  EXPECT_TRUE(mentions(full.message, "too little"));
  for (std::size_t i = 0; i < 5; ++i) volume_.faults(i).free_bytes = 0;
  EXPECT_EQ(volume_->metadata.volume_code()->layout().spec(), "rs:2+1");
  EXPECT_EQ(volume_->log.copies_wanted(), 2);
}

TEST(Recoding, RottenBlocksAreDecodedOrLeftWhereTheyAreAndNeverSealedAnew) {
  TestVolume volume("rs:2+1");
  volume.put("mendable", 100'000);
  volume.reopen();
  volume.put("lost", 100'000);
  flip_byte(volume.shards_on(0)[0], 9000);
  flip_byte(volume.shards_on(0)[1], 9000);
  flip_byte(volume.shards_on(2)[1], 9000);

  EXPECT_TRUE(mentions(Failure::of([&] { volume.set_layout(InodeId::kRoot, "mirror:3"); }).message,
                       "segment 2 is damaged"));
  EXPECT_EQ(volume.layouts_of(volume.file("mendable")), Specs{"mirror:3"});
  EXPECT_TRUE(volume.holds("mendable"));
  EXPECT_EQ(volume.layouts_of(volume.file("lost")), Specs{"rs:2+1"});
  EXPECT_EQ(Failure::of([&] { std::ignore = volume.read("lost"); }).code, EIO);
}

TEST(Recoding, ItWaitsWhileTheNewLayoutLacksADisk) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1", 5);
  volume.put("file", 100'000);
  volume.pull(4);
  EXPECT_TRUE(mentions(Failure::of([&] { volume.set_layout(InodeId::kRoot, "rs:3+2"); }).message,
                       "only 4 take writes"));
  EXPECT_EQ(volume.layouts_of(volume.file("file")), Specs{"rs:2+1"});
  volume.put_back(4);
  volume->start();
  EXPECT_TRUE(
      eventually([&] { return volume.layouts_of(volume.file("file")) == Specs{"rs:3+2"}; }));
}

TEST(Degraded, NewDataSurvivesAsManyLossesAndIsRecodedOnceThePoolIsWhole) {
  const SimulatedTime time;
  TestVolume volume("lrc:4+2+1");
  volume.pull(0);
  volume.put("file", kMiB);
  EXPECT_EQ(volume.layouts_of(volume.file("file")), Specs{"rs:4+2"});
  EXPECT_EQ(volume.health().fallback, "rs:4+2");
  EXPECT_EQ(volume.health().losses_survivable, 2);
  volume.pull(1);
  volume.pull(2);
  EXPECT_TRUE(volume.holds("file"));

  for (std::size_t disk = 0; disk < 3; ++disk) volume.put_back(disk);
  volume->start();
  EXPECT_TRUE(
      eventually([&] { return volume.layouts_of(volume.file("file")) == Specs{"lrc:4+2+1"}; }));
  EXPECT_TRUE(volume.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume.holds("file"));
}

TEST(Degraded, WhereNoNarrowerCodeFitsShardsAreOwed) {
  TestVolume volume("mirror:3");
  volume.pull(0);
  volume.put("file", 100'000);
  EXPECT_EQ(volume.layouts_of(volume.file("file")), Specs{"mirror:3"});
  EXPECT_EQ(volume.health().shards_without_target, 1);
}

}  // namespace

}  // namespace mendfs::testing

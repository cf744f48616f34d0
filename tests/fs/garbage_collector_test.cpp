#include <random>
#include <thread>

#include "fs/tasks/relocator.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using Urgency = fs::GarbageCollector::Urgency;

class Cleaning : public ::testing::Test {
 protected:
  explicit Cleaning(const char* spec = "lrc:4+2+1") : volume_(spec) {}

  void settle(Urgency urgency = Urgency::kIdle) {
    for (int steps = 0; volume_.tidy(urgency); ++steps) ASSERT_LT(steps, 100);
  }

  /// What the data shards take, as bytes of file data.
  [[nodiscard]] double stored() const {
    std::uintmax_t bytes = 0;
    for (const stdfs::path& shard : volume_.shards_on(0)) bytes += stdfs::file_size(shard);
    return 4.0 * static_cast<double>(bytes);
  }

  void remove(const std::string& name) {
    volume_->names.unlink({InodeId::kRoot, name});
    volume_.expected.erase(name);
  }

  /// Leaves half of 40 files of 100 kB, all in one segment.
  void make_garbage() {
    for (int i = 0; i < 40; ++i) {
      const std::string name = std::to_string(i);
      volume_.write(name, 0, volume_.expected[name] = random_bytes(100'000, i));
    }
    volume_->sync();
    for (int i = 0; i < 40; i += 2) remove(std::to_string(i));
    volume_->sync();
  }

  void overwrite(const std::string& name, std::size_t offset, std::size_t length) {
    const Bytes bytes = random_bytes(length, offset);
    volume_.write(name, offset, bytes);
    std::ranges::copy(bytes, volume_.expected[name].data() + offset);
  }

  void copy(const std::string& from, const std::string& to) {
    const std::size_t size = (volume_.expected[to] = volume_.expected[from]).size();
    for (std::size_t done = 0; done < size;) {
      done += volume_->ranges.clone({volume_.file(from), done}, {volume_.file(to), done}, size);
    }
  }

  std::vector<meta::Extent> extents_of(const std::string& name) {
    const InodeId id = volume_.file(name);
    return volume_->metadata.lock()->extents.within(id, 0, fs::kEndOfFile);
  }

  TestVolume volume_;
};

/// No narrower code stands in for this one.
class CleaningAMirror : public Cleaning {
 protected:
  CleaningAMirror() : Cleaning("mirror:3") {}
};

TEST_F(Cleaning, DeletedFilesGiveTheirSpaceBackWithNoCommand) {
  make_garbage();
  EXPECT_GT(stored(), 4e6);
  EXPECT_NEAR(static_cast<double>(volume_->free_space.figures().reclaimable_bytes), 2e6, 2e4);
  const stdfs::path old_shard = volume_.shards_on(0).at(0);
  volume_->start();
  EXPECT_TRUE(eventually([&] { return !stdfs::exists(old_shard); }));
  EXPECT_LT(stored(), 2.1e6);
  EXPECT_TRUE(volume_.holds_everything());
  EXPECT_TRUE(volume_.is_clean());
}

TEST_F(Cleaning, TheShortStripesOfManySmallSyncsArePacked) {
  for (int i = 0; i < 200; ++i) volume_.put(std::to_string(i), 500);
  EXPECT_GT(stored(), 3e6);
  settle();
  EXPECT_LT(stored(), 1.4e5);
  EXPECT_TRUE(volume_.holds_everything());
}

TEST_F(Cleaning, AFileThatRandomWritesFragmentedIsMendedAlsoAfterARemount) {
  volume_.put("file", 12 * kMiB);
  std::mt19937 random(1);
  for (const bool remounts : {false, true}) {
    for (int i = 0; i < 250; ++i) overwrite("file", random() % (12 * kMiB - 100), 100);
    volume_->sync();
    EXPECT_GT(extents_of("file").size(), 450U);
    if (remounts) volume_.reopen();
    settle();
    EXPECT_LE(extents_of("file").size(), 2U);
    EXPECT_LT(stored(), 1.11 * 12 * kMiB);
    EXPECT_TRUE(volume_.holds_everything());
  }
}

TEST_F(Cleaning, AFewOverwritesAreNotWorthRewritingAFileFor) {
  volume_.put("file", 8 * kMiB);
  for (std::size_t i = 1; i < 8; ++i) overwrite("file", i * kMiB, 4096);
  volume_->sync();
  const std::vector<meta::Extent> before = extents_of("file");
  settle();
  EXPECT_EQ(extents_of("file"), before);
}

TEST_F(Cleaning, ACloneTakesNoSpaceAndWhatWasSharedStaysShared) {
  make_garbage();
  const double before = stored();
  for (int i = 1; i < 40; i += 2) copy(std::to_string(i), "copy" + std::to_string(i));
  volume_->sync();
  EXPECT_EQ(stored(), before);

  overwrite("1", 500, 1000);
  remove("3");
  volume_->sync();
  settle();
  EXPECT_LT(stored(), 2.1e6);
  EXPECT_TRUE(volume_.holds_everything());
  EXPECT_TRUE(volume_.is_clean());
}

TEST_F(Cleaning, ACloneThatIsNotYetCommittedKeepsItsBytesAndFollowsAMove) {
  volume_.put("original", kMiB);
  const std::vector<meta::Extent> extents = extents_of("original");
  copy("original", "clone");
  volume_->relocator.move_extents(extents, {extents.at(0).segment});
  EXPECT_LT(stored(), 1.1 * kMiB);

  copy("clone", "last");
  remove("original");
  remove("clone");
  volume_->sync();
  EXPECT_TRUE(volume_.holds_everything());
}

TEST_F(Cleaning, AMoveNeverUndoesWhatWasWrittenSinceItLooked) {
  volume_.put("file", kMiB);
  volume_.put("gone", 5000);
  std::vector<meta::Extent> stale = extents_of("file");
  stale.push_back(extents_of("gone").at(0));
  overwrite("file", 1000, 5000);
  remove("gone");
  volume_->sync();
  overwrite("file", 500'000, 5000);
  volume_->relocator.move_extents(stale);
  EXPECT_TRUE(volume_.holds_everything());
  EXPECT_TRUE(volume_.is_clean());
}

TEST_F(Cleaning, WhatCannotBeDecodedIsLeftWhereItIsAndTheRestMoves) {
  make_garbage();
  // Row 30 of the first cell holds a part of file 1.
  for (const std::size_t disk : {0, 4, 6}) {
    flip_byte(volume_.shards_on(disk).at(0), 31 * backend::kBlockBytes);
  }
  const std::vector<meta::Extent> damaged = extents_of("1");
  settle();
  EXPECT_EQ(extents_of("1"), damaged);
  EXPECT_NE(extents_of("3").at(0).segment, damaged.at(0).segment);
  EXPECT_EQ(Failure::of([&] { std::ignore = volume_.read("1"); }).code, EIO);
  volume_.expected.erase("1");
  EXPECT_TRUE(volume_.holds_everything());
}

TEST_F(CleaningAMirror, DataIsNotMovedToWhereOneMoreLossWouldDestroyIt) {
  make_garbage();
  const std::vector<meta::Extent> before = extents_of("1");
  volume_.pull(0);
  volume_.pull(1);
  settle(Urgency::kLowOnSpace);
  EXPECT_EQ(extents_of("1"), before);

  volume_.put_back(0);
  volume_.put_back(1);
  volume_.faults(2).only_data = true;
  volume_.faults(2).sync_error = EIO;
  EXPECT_EQ(Failure::of([&] { settle(); }).code, EIO);
  EXPECT_EQ(extents_of("1"), before);
}

TEST_F(Cleaning, ASmallDeletionIsFreedOnlyForAWriterWhoNeedsIt) {
  volume_.write("small", 0, random_bytes(50'000, 1));
  volume_.put("large", 8 * kMiB);
  remove("small");
  volume_->sync();
  EXPECT_GE(volume_->free_space.figures().reclaimable_bytes, 50'000U);
  const double before = stored();
  settle(Urgency::kLowOnSpace);
  EXPECT_EQ(stored(), before);
  settle(Urgency::kOutOfSpace);
  EXPECT_LT(stored(), before - 30'000);
}

TEST_F(Cleaning, AnAppendThatFailsLeavesNoTailBehind) {
  volume_.put("first", 1000);
  const double before = stored();
  volume_.faults(2).only_data = true;
  volume_.faults(2).sync_error = ENOSPC;
  volume_.write("second", 0, random_bytes(kMiB, 1));
  EXPECT_EQ(Failure::of([&] { volume_->sync(); }).code, ENOSPC);
  EXPECT_EQ(stored(), before);
}

TEST_F(Cleaning, APowerCutAtAnyStepOfAMoveLosesNothing) {
  make_garbage();
  bool was_cut = true;
  for (std::int64_t steps = 1; was_cut; steps += 4) {
    volume_.faulty.lose_power_after(steps);
    std::ignore = Failure::of([&] { settle(); });
    was_cut = volume_.faulty.has_lost_power();
    volume_.crash();
    volume_.faulty.restart();
    volume_.open();
    ASSERT_TRUE(volume_.holds_everything()) << steps;
  }
  EXPECT_EQ(volume_->free_space.figures().reclaimable_bytes, 0U);
}

TEST_F(Cleaning, IsSafeBesideReadsWritesClonesAndRepair) {
  volume_.options.commit_interval = std::chrono::milliseconds(10);
  volume_.reopen();
  volume_->start();
  std::atomic<std::size_t> moves = 0;
  std::jthread cleaner([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const Failure failure = Failure::of(
          [&] { volume_.tidy(Urgency::kLowOnSpace) ? void(++moves) : std::this_thread::yield(); });
      EXPECT_TRUE(!failure || mentions(failure.message, "a disk failed")) << failure.message;
    }
  });
  {
    std::vector<std::jthread> threads;
    for (std::uint64_t seed = 0; seed < 3; ++seed) {
      threads.emplace_back([&, seed] {
        std::mt19937_64 random(seed);
        const std::string name = "file" + std::to_string(seed);
        const std::string twin = "twin" + std::to_string(seed);
        Bytes model = random_bytes(300'000, seed);
        volume_.write(name, 0, model);
        for (int step = 0; step < 40 || moves < 20; ++step) {
          ASSERT_EQ(volume_->ranges.clone({volume_.file(name), 0}, {volume_.file(twin), 0}, kMiB),
                    model.size());
          const Bytes before = model;
          const Bytes bytes = random_bytes(1 + random() % 60'000, random());
          const std::size_t offset = random() % (model.size() - bytes.size());
          volume_.write(name, offset, bytes);
          std::ranges::copy(bytes, model.data() + offset);
          if (step % 3 == 0) volume_->sync();
          if (seed == 0 && step == 10) volume_.pull(1);
          if (seed == 0 && step == 20) volume_.put_back(1);
          ASSERT_TRUE(same_bytes(volume_.read(name), model));
          ASSERT_TRUE(same_bytes(volume_.read(twin), before));
        }
      });
    }
  }
  cleaner = {};
  volume_->sync();
  EXPECT_TRUE(volume_.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume_.is_clean());
}

}  // namespace
}  // namespace mendfs::testing

#include <linux/falloc.h>

#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kExtents = 6000;
constexpr std::size_t kStride = 64;

/// Half of each stride is data, so that every piece is an extent of its own.
InodeId put_fragments(TestVolume& volume, const std::string& name) {
  Bytes& bytes = volume.expected[name] = random_bytes(kExtents * kStride - kStride / 2, 1);
  const InodeId id = volume.file(name);
  for (std::size_t at = 0; at < bytes.size(); at += kStride) {
    volume->contents.write(id, at, ByteView(bytes).subspan(at, kStride / 2));
    if (at > 0) std::fill_n(&bytes[at - kStride / 2], kStride / 2, 0);
  }
  volume->sync();
  return id;
}

std::size_t extents_of(TestVolume& volume, InodeId id) {
  return volume->metadata.lock()->extents.within(id, 0, fs::kEndOfFile).size();
}

/// As the files are after a power cut, with nothing freed since.
void expect_whole_after_a_crash(TestVolume& volume) {
  volume.crash();
  volume.faulty.restart();
  volume.options.read_only = true;
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_TRUE(volume.is_clean());
  volume.crash();
  volume.options.read_only = false;
  volume.open();
}

TEST(LargeFiles, OneIsUnlinkedAtOnceAndFreedInBatchesEvenAcrossACrash) {
  TestVolume volume("rs:2+1");
  const InodeId id = put_fragments(volume, "image");
  volume->names.unlink({InodeId::kRoot, "image"});
  volume.expected = {{"empty", {}}};
  volume.file("empty");
  volume->fsync();
  EXPECT_EQ(extents_of(volume, id), kExtents - volume.options.extents_freed_at_once);

  expect_whole_after_a_crash(volume);
  EXPECT_FALSE(volume.has("image"));
  volume->start();
  EXPECT_TRUE(eventually([&] { return volume.shards_on(0).empty(); }));
  EXPECT_EQ(extents_of(volume, id), 0);
  EXPECT_TRUE(volume.is_clean());
}

TEST(LargeFiles, WhatIsWrittenWhereATruncationIsStillBeingFreedStays) {
  TestVolume volume("rs:2+1");
  const InodeId id = put_fragments(volume, "image");
  std::ignore = volume->names.set_attributes(id, {.size = 1000});
  volume->fsync();
  Bytes& bytes = volume.expected["image"];
  bytes.resize(1000);
  // One write goes in the log, and the other in a segment.
  for (const auto& [at, size] : {std::pair(200'010, 50), std::pair(250'010, 100'000)}) {
    const Bytes more = random_bytes(size, at);
    volume.write("image", at, more);
    volume->fsync();
    bytes.resize(at);
    bytes.insert(bytes.end(), more.begin(), more.end());
  }
  EXPECT_GT(extents_of(volume, id), 1000);
  EXPECT_EQ(volume->names.stat(id).allocated, 16 * kStride / 2 + 100'050);

  expect_whole_after_a_crash(volume);
  volume->sync();
  EXPECT_EQ(extents_of(volume, id), 16 + 2);
  EXPECT_TRUE(volume.holds("image"));
  EXPECT_TRUE(volume.is_clean());
}

TEST(LargeFiles, MovingTheExtentsUnderAHoleDoesNotBringThemBack) {
  TestVolume volume("rs:2+1");
  const InodeId id = put_fragments(volume, "image");
  volume->ranges.allocate({id, 10}, 350'000, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);
  std::fill_n(&volume.expected["image"][10], 350'000, 0);
  volume->fsync();
  ASSERT_TRUE(volume->relocator.evacuate(1, keep_going));
  expect_whole_after_a_crash(volume);
}

TEST(LargeFiles, ACountOfBytesIsRightThoughTheFileIsWrittenMeanwhile) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1");
  const InodeId id = put_fragments(volume, "image");
  {
    const Thread writer("writer", [&] {
      for (std::size_t i = 0; i < 20; ++i) {
        sleep_for(std::chrono::microseconds(150));
        volume->contents.write(id, (100 + i) * kStride + kStride / 2, Bytes(8, 1));
      }
    });
    std::ignore = volume->names.set_attributes(id, {.size = 1000});
  }
  EXPECT_TRUE(volume.is_clean());
}

TEST(LargeFiles, ASegmentOfManyClonedExtentsIsRecountedInPages) {
  TestVolume volume("rs:2+1");
  const InodeId id = put_fragments(volume, "image");
  const InodeId copy = volume.file("copy");
  const std::uint64_t size = (volume.expected["copy"] = volume.expected["image"]).size();
  for (std::uint64_t at = 0; at < size;) {
    at += volume->ranges.clone({id, at}, {copy, at}, size - at);
  }
  volume->sync();
  volume.tidy(fs::GarbageCollector::Urgency::kBusy);
  EXPECT_EQ(volume->metadata.lock()->usage.in_doubt(1).size(), 0);
  EXPECT_EQ(volume->metadata.lock()->usage.live_bytes(1), kExtents * kStride / 2);
  EXPECT_TRUE(volume.holds_everything());
}

}  // namespace
}  // namespace mendfs::testing

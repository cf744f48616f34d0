#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

/// As the kernel does it.
Bytes read_in_pieces(TestVolume& volume, std::size_t from, std::size_t to) {
  Bytes all;
  for (std::size_t at = from; at < to; at += 128 * kKiB) {
    std::ranges::copy(volume.read("file", at, 128 * kKiB), std::back_inserter(all));
  }
  return all;
}

TEST(Streaming, ASequentialReadFetchesEachStripeOnceUnderAnyLayoutAndWithADiskGone) {
  for (const char* spec : {"lrc:8+2+2", "ledc:5@0-3/7@1-6"}) {
    TestVolume volume(spec);
    volume.put("file", 16 * kMiB);
    for (const bool is_degraded : {false, true}) {
      if (is_degraded) volume.pull(0);
      volume.reopen();
      const std::uint64_t before = volume.total(&DiskFaults::data_bytes_read);
      EXPECT_TRUE(same_bytes(read_in_pieces(volume, 0, 16 * kMiB), volume.expected["file"]));
      const std::uint64_t fetched = volume.total(&DiskFaults::data_bytes_read) - before;
      EXPECT_LE(static_cast<double>(fetched), 1.1 * 16 * kMiB) << spec << is_degraded;
    }
  }
}

TEST(Streaming, AllDisksWorkAheadOfTheReaderAndWhatIsOverwrittenMeanwhileIsNotServed) {
  const SimulatedTime time;
  TestVolume volume("rs:4+1");
  volume.put("file", 8 * kMiB);
  read_in_pieces(volume, 0, 512 * kKiB);
  for (std::size_t disk = 0; disk < 4; ++disk) {
    EXPECT_TRUE(eventually([&] { return volume.faults(disk).data_bytes_read >= 500 * kKiB; }))
        << disk;
  }
  Bytes& bytes = volume.expected["file"];
  const Bytes patch = random_bytes(300'000, 1);
  std::ranges::copy(patch, bytes.begin() + 900'000);
  volume.write("file", 900'000, patch);
  volume->sync();
  EXPECT_TRUE(same_bytes(read_in_pieces(volume, 512 * kKiB, 8 * kMiB),
                         ByteView(bytes).subspan(512 * kKiB)));
}

TEST(Streaming, WhatWasFetchedForAReaderWhoStoppedGivesWayToAWriter) {
  const SimulatedTime time;
  TestVolume volume("rs:4+1");
  volume.put("file", 8 * kMiB);
  const bulk::Transit allowance(24 * kMiB);
  read_in_pieces(volume, 0, 512 * kKiB);
  EXPECT_GT(bulk::excess_bytes(), kMiB);
  EXPECT_TRUE(eventually([&] {
    volume.write("other", 0, bytes_of("x"));
    return bulk::excess_bytes() == 0;
  }));
}

TEST(Streaming, ReadsHereAndThereFetchNothingAhead) {
  TestVolume volume("rs:4+1");
  volume.put("file", 8 * kMiB);
  for (const std::size_t at : {7, 1, 5, 3}) {
    std::ignore = volume.read("file", at * kMiB, 128 * kKiB);
  }
  volume.close();
  EXPECT_LE(volume.total(&DiskFaults::data_bytes_read), 4 * (140 * kKiB));
}

TEST(Streaming, DataThatIsStoredAheadOfItsRecordIsCommittedOrLostWhole) {
  TestVolume volume("rs:2+1");
  volume.options.buffer_bytes = 2 * kMiB;
  volume.reopen();
  volume.put("before", 1000);
  volume->commit_timer.start();
  const Bytes bytes = random_bytes(10 * kMiB, 1);
  volume.write("file", 0, bytes);
  EXPECT_TRUE(same_bytes(volume.read("file"), bytes));
  volume->committer.checkpoint();
  const ByteView committed = ByteView(bytes).first(300'000);
  volume->commit_timer.stop();
  volume.write("cut short", 0, committed);
  volume->sync();
  const std::uint64_t written = volume.total(&DiskFaults::bytes_written);
  volume.write("cut short", committed.size(), committed);
  volume->committer.spill();
  ASSERT_GT(volume.total(&DiskFaults::bytes_written), written + committed.size());
  volume.crash();

  volume.open();
  EXPECT_TRUE(same_bytes(volume.read("file"), bytes));
  EXPECT_TRUE(same_bytes(volume.read("cut short"), committed));
  EXPECT_TRUE(volume.is_clean());
}

}  // namespace
}  // namespace mendfs::testing

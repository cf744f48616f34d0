#include <nlohmann/json.hpp>

#include "fs/control/reports.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

void append_and_fsync(TestVolume& volume, const std::string& name, ByteView bytes) {
  Bytes& all = volume.expected[name];
  volume.write(name, all.size(), bytes);
  all.insert(all.end(), bytes.begin(), bytes.end());
  volume->fsync();
}

std::uint64_t logged_bytes(TestVolume& volume) {
  return fs::status_report(*volume, {}).at("logged_bytes");
}

TEST(LoggedData, ASyncedAppendWritesOneBlockToEachCopyOfTheLogAndNothingElse) {
  TestVolume volume("lrc:8+2+2");
  append_and_fsync(volume, "log", random_bytes(100, 0));
  for (const stdfs::path& disk : volume.disks) volume.faulty.at(disk).bytes_written = 0;
  append_and_fsync(volume, "log", random_bytes(100, 1));
  std::multiset<std::uint64_t> written;
  for (const stdfs::path& disk : volume.disks) written.insert(volume.faulty.at(disk).bytes_written);
  EXPECT_EQ(written.count(backend::kBlockBytes), 5);
  EXPECT_EQ(written.count(0), 7);
  EXPECT_EQ(logged_bytes(volume), 200);
}

TEST(LoggedData, ItOutlivesACheckpointAPowerCutTheDatabaseAndDisks) {
  for (const char* passphrase : {static_cast<const char*>(nullptr), "secret"}) {
    TestVolume volume("rs:3+2", 0, passphrase);
    volume.put("file", 50'000);
    append_and_fsync(volume, "file", random_bytes(3000, 1));
    volume->committer.checkpoint();
    // Partly over stored bytes, and partly over logged ones.
    const Bytes patch = random_bytes(2000, 2);
    volume.write("file", 49'000, patch);
    std::ranges::copy(patch, volume.expected["file"].begin() + 49'000);
    volume->fsync();
    EXPECT_EQ(logged_bytes(volume), 4000);

    volume.crash();
    volume.faulty.restart();
    volume.options.read_only = true;
    volume.open();
    EXPECT_TRUE(volume.holds("file"));
    EXPECT_TRUE(volume.is_clean());
    volume.crash();
    volume.options.read_only = false;
    for (int i = 0; i < 2; ++i) volume.disks.pop_back();
    volume.recover();
    volume.open();
    EXPECT_TRUE(volume.holds("file"));
  }
}

TEST(LoggedData, ItIsCappedAndStripedInBulk) {
  TestVolume volume("rs:2+1");
  std::uint64_t most = 0;
  for (int i = 0; i < 50; ++i) {
    append_and_fsync(volume, "log", random_bytes(50'000, i));
    most = std::max(most, logged_bytes(volume));
  }
  EXPECT_EQ(most, 1'000'000);
  EXPECT_EQ(volume->metadata.lock()->extents.within(InodeId{2}, 0, fs::kEndOfFile).size(), 2);
  EXPECT_TRUE(volume.holds("log"));
  volume.reopen();
  EXPECT_EQ(logged_bytes(volume), 0);
  EXPECT_TRUE(volume.holds("log"));
  EXPECT_TRUE(volume.is_clean());
}

TEST(LoggedData, WhatCannotBeStripedStaysInTheLogAndCommitsGoOn) {
  TestVolume volume("rs:2+1");
  append_and_fsync(volume, "log", random_bytes(1000, 1));
  for (std::size_t disk = 0; disk < 3; ++disk) {
    volume.faults(disk).only_data = true;
    volume.faults(disk).write_error = EMFILE;
  }
  volume.file("empty");
  volume->sync();
  EXPECT_EQ(logged_bytes(volume), 1000);
  for (std::size_t disk = 0; disk < 3; ++disk) volume.faults(disk).write_error = 0;
  volume->sync();
  EXPECT_EQ(logged_bytes(volume), 0);
  EXPECT_TRUE(volume.holds("log"));
}

TEST(LoggedData, ItIsNeverInTheClearBesideAnEncryptedVolumesDatabase) {
  for (const char* passphrase : {static_cast<const char*>(nullptr), "secret"}) {
    TestVolume volume("rs:2+1", 0, passphrase);
    append_and_fsync(volume, "log", bytes_of("confidential words"));
    volume.crash();
    const bool is_found =
        std::ranges::any_of(files_below(volume.home), [](const stdfs::path& file) {
          const Bytes bytes = read_file(file);
          return !std::ranges::search(bytes, bytes_of("confidential words")).empty();
        });
    EXPECT_EQ(is_found, passphrase == nullptr);
  }
}

TEST(LoggedData, ARowThatFailsItsTagGivesEioAndFsckNamesTheFile) {
  TestVolume volume("rs:2+1", 0, "secret");
  append_and_fsync(volume, "log", random_bytes(1000, 1));
  volume.crash();
  volume.tamper("UPDATE logged_data SET bytes = zeroblob(length(bytes))");
  volume.options.read_only = true;
  volume.options.database = fs::DatabaseTrust::kAsIs;
  volume.open();
  EXPECT_EQ(Failure::of([&] { std::ignore = volume.read("log"); }).code, EIO);
  EXPECT_TRUE(mentions(describe(volume.check()), "damaged: /log"));

  volume.crash();
  volume.options.read_only = false;
  volume.open();
  const fs::Offset from{volume.file("log")};
  const fs::Offset to{volume.file("copy")};
  EXPECT_EQ(Failure::of([&] { std::ignore = volume->ranges.clone(from, to, 1000); }).code, EIO);
}

}  // namespace
}  // namespace mendfs::testing

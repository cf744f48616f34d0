#include <fcntl.h>
#include <sys/mount.h>

#include <fstream>

#include "backend/base/descriptor.h"
#include "codec/layout.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

class LosingDisks : public RealMount, public ::testing::WithParamInterface<const char*> {
 protected:
  void copy_in() {
    const std::size_t pieces = is_full_size() ? 128 : 2;
    std::ofstream large(scratch_ / "large", std::ios::binary);
    for (std::size_t i = 0; i < pieces; ++i) {
      const Bytes piece = random_bytes(16 * kMiB, i);
      large.write(reinterpret_cast<const char*>(piece.data()), std::ssize(piece));
    }
    large.close();
    ASSERT_TRUE(run({"cp", "-R", tree_, mount_ / "tree"}).ok());
    ASSERT_TRUE(run({"cp", "large", mount_}).ok());
  }

  /// After a remount, so that the kernel has none of it cached.
  ::testing::AssertionResult reads_back_identical() {
    remount();
    if (auto tree = run({"diff", "-r", "--no-dereference", tree_, mount_ / "tree"}).ok(); !tree) {
      return tree;
    }
    return run({"cmp", "large", mount_ / "large"}).ok();
  }

  std::string listing() {
    const Outcome found = run({"find", mount_, "-printf", R"(%P %y %s %m %T@\n)"});
    EXPECT_TRUE(found.ok());
    return found.out;
  }

  const std::string tree_ = is_full_size() ? "/usr/include" : "/usr/include/linux";
};

TEST_P(LosingDisks, ATreeAndALargeFileSurviveWhatTheCodeDoesAndThenGiveEio) {
  const codec::Layout layout = codec::Layout::from_spec(GetParam());
  const std::size_t losses = layout.distance() - 1;
  create(GetParam(), layout.n());
  mount();
  copy_in();
  EXPECT_TRUE(reads_back_identical());
  const std::string whole_listing = listing();

  for (std::size_t i = 0; i < losses; ++i) stdfs::remove_all(disks_[i]);
  EXPECT_TRUE(reads_back_identical());
  EXPECT_EQ(status().at("state"), "degraded");

  for (std::size_t i = 0; i < losses; ++i) {
    const stdfs::path fresh = scratch_.make("new" + std::to_string(i));
    ASSERT_TRUE(mendfs({"disk", "replace", mount_, std::exchange(disks_[i], fresh), fresh}).ok());
  }
  EXPECT_EQ(status().at("state"), "healthy");
  for (std::size_t i = 0; i < losses; ++i) stdfs::remove_all(disks_[losses + i]);
  EXPECT_TRUE(reads_back_identical());

  // Now fewer than k are left, and none with the first symbol.
  for (std::size_t i = 0; i < losses; ++i) stdfs::remove_all(disks_[i]);
  remount();
  EXPECT_EQ(status().at("state"), "damaged");
  EXPECT_TRUE(run({"cmp", "large", mount_ / "large"}).refused("Input/output error"));
  EXPECT_TRUE(listing() == whole_listing);
  const Outcome check = mendfs({"fsck", mount_});
  EXPECT_TRUE(check.exited(4));
  EXPECT_TRUE(mentions(check.out, "damaged: /large: bytes "));
}

INSTANTIATE_TEST_SUITE_P(Layouts, LosingDisks,
                         ::testing::Values("lrc:6+2+2", "tamo-barg:n=15,k=10,r=4",
                                           "ledc:5@0-3/7@1-6"));

class Healing : public RealMount {
 protected:
  /// All that the daemon has read, as the kernel counts it: shards, log, database and all.
  std::uint64_t bytes_read_by_daemon() const {
    std::ifstream io("/proc/" + std::to_string(daemon_pid()) + "/io");
    std::string rchar;
    std::uint64_t bytes = 0;
    io >> rchar >> bytes;
    return bytes;
  }

  std::vector<std::uint64_t> bytes_read_by_disk() {
    std::vector<std::uint64_t> bytes;
    const Json now = status();
    for (const Json& disk : now.at("disks")) bytes.push_back(disk.at("bytes_read"));
    return bytes;
  }
};

TEST_F(Healing, ADiskPulledUnderAReaderIsRebuiltOnTheSpare) {
  create("lrc:6+2+2", 11);
  mount();
  const Bytes bytes = put("file", 24 * kMiB);
  remount("grace=1s");
  const Json map = Json::parse(mendfs({"map", mount_ / "file", "--json"}).out);
  const stdfs::path holder =
      map.at("segments").at(0).at("shards").at(1).at("disk").get<std::string>();
  const std::size_t pulled = std::ranges::find(disks_, holder) - disks_.begin();
  Bytes read(bytes.size());
  std::ifstream in(mount_ / "file", std::ios::binary);
  in.read(reinterpret_cast<char*>(read.data()), kMiB);
  stdfs::remove_all(holder);
  ASSERT_TRUE(disk_becomes(pulled, "missing"));
  in.read(reinterpret_cast<char*>(read.data() + kMiB), 23 * kMiB);
  in.close();
  EXPECT_TRUE(same_bytes(read, bytes));

  ASSERT_TRUE(becomes("healthy"));
  const Json after = status();
  EXPECT_EQ(after.at("losses_survivable"), 3);
  EXPECT_EQ(after.at("repair").at("bytes_read"),
            3 * after.at("repair").at("bytes_rebuilt").get<std::uint64_t>());
  EXPECT_EQ(after.at("repair").at("reed_solomon_bytes"),
            2 * after.at("repair").at("bytes_read").get<std::uint64_t>());
  EXPECT_FALSE(stdfs::exists(holder));
  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
}

TEST_F(Healing, RebuildingATamoBargDiskReadsFourBytesForEach) {
  create("tamo-barg:n=15,k=10,r=4", 15);
  mount();
  put("file", 60 * kMiB);
  remount();
  const std::uint64_t before = bytes_read_by_daemon();
  empty_directory(disks_[7]);
  ASSERT_TRUE(mendfs({"disk", "replace", volume_, disks_[7], disks_[7]}).ok());
  const double ratio = static_cast<double>(bytes_read_by_daemon() - before) /
                       static_cast<double>(stdfs::file_size(shards_on(7).at(0)));
  EXPECT_GT(ratio, 3.99);
  EXPECT_LE(ratio, 4.2);
}

TEST_F(Healing, AnUncachedReadOfALostCellTouchesOnlyItsGroup) {
  create("lrc:6+2+2", 10);
  mount();
  const Bytes bytes = put("file", 6 * kMiB);
  unmount();
  stdfs::remove_all(disks_[4]);
  mount("ro");
  const std::vector<std::uint64_t> before = bytes_read_by_disk();

  // Inside the fifth cell, of 64 blocks of 4080 bytes.
  constexpr std::size_t kOffset = 260 * std::size_t{4096};
  Bytes read(4096);
  const Descriptor file(::open((mount_ / "file").c_str(), O_RDONLY | O_CLOEXEC));
  ASSERT_EQ(::pread(file.get(), read.data(), read.size(), kOffset), read.size());
  EXPECT_TRUE(same_bytes(read, ByteView(bytes).subspan(kOffset, read.size())));

  const std::vector<std::uint64_t> after = bytes_read_by_disk();
  for (std::size_t i = 0; i < after.size(); ++i) {
    EXPECT_EQ(after[i] > before[i], i == 3 || i == 5 || i == 7) << i;
  }
}

TEST_F(Healing, TheScrubberMendsShardsWithNoCommandAndNoRead) {
  create("lrc:6+2+2", 10);
  mount("scrub_interval=1s");
  put("file", 3 * kMiB);
  const std::array shards = {shards_on(0).at(0), shards_on(3).at(0), shards_on(8).at(0)};
  const std::array originals = {read_file(shards[0]), read_file(shards[1]), read_file(shards[2])};
  flip_byte(shards[0], 200'000);
  stdfs::resize_file(shards[1], 100'001);
  stdfs::remove(shards[2]);
  for (std::size_t i = 0; i < shards.size(); ++i) {
    EXPECT_TRUE(is_restored(shards[i], originals[i])) << i;
  }
  EXPECT_TRUE(becomes("healthy"));
}

TEST_F(Healing, AnUnmountedDiskIsPulledAndItsBareMountPointStaysEmpty) {
  const stdfs::path disk = scratch_.make("disk2");
  const stdfs::path real = scratch_.make("real");
  const auto attach = [&] {
    return ::mount(real.c_str(), disk.c_str(), nullptr, MS_BIND, nullptr) == 0;
  };
  MENDFS_NEEDS(attach(), "the right to mount");
  create("rs:2+1", 3);
  mount();
  put("before", 100'000);
  // A bind mount has the device of what it covers, so only the directory's identity tells.
  ASSERT_EQ(::umount2(disk.c_str(), MNT_DETACH), 0);
  ASSERT_TRUE(disk_becomes(2, "missing"));
  const Bytes bytes = put("while away", 200'000);
  EXPECT_TRUE(stdfs::is_empty(disk));

  ASSERT_TRUE(attach());
  ASSERT_TRUE(becomes("healthy"));
  unmount();
  stdfs::remove_all(disks_[0]);
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "while away"), bytes));
  unmount();
}

TEST_F(Healing, AVolumeWithASpareFillsEvenlyKeepsWhatItAcceptedAndEmptiesAgain) {
  for (const stdfs::path& disk : scratch_.make_disks(3)) {
    MENDFS_NEEDS(mount_tmpfs(disk, "size=40m"), "the right to mount");
  }
  create("mirror:2", 3);
  mount();
  const std::uintmax_t promised = stdfs::space(mount_).available;
  {
    const Descriptor file(::open((mount_ / "file").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    const Bytes piece = random_bytes(kMiB, 1);
    while (::write(file.get(), piece.data(), piece.size()) > 0) continue;
    EXPECT_EQ(errno, ENOSPC);
    EXPECT_EQ(::fsync(file.get()), 0);
  }
  EXPECT_GT(stdfs::file_size(mount_ / "file"), promised / 10 * 9);
  stdfs::remove(mount_ / "file");
  EXPECT_TRUE(eventually([&] { return stdfs::space(mount_).available > promised / 10 * 9; }));
}

}  // namespace
}  // namespace mendfs::testing

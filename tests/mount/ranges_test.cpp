#include <sys/mman.h>

#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

constexpr off_t kMega = 1 << 20;

TEST_F(Posix, HolesAreFoundAndCountedAlikeBeforeAndAfterACommit) {
  const Bytes bytes = random_bytes(3 * kMiB, 1);
  for (const bool is_stored : {false, true}) {
    if (is_stored) remount();
    const Descriptor file = open("sparse", O_RDWR | O_CREAT);
    const int fd = file.get();
    if (!is_stored) {
      ASSERT_EQ(::pwrite(fd, bytes.data(), bytes.size(), kMega), bytes.size());
      ASSERT_EQ(::fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 2 * kMega, kMega), 0);
      ASSERT_EQ(::fallocate(fd, 0, 0, 8 * kMega), 0);
    }
    EXPECT_EQ(::lseek(fd, 0, SEEK_HOLE), 0);
    EXPECT_EQ(::lseek(fd, 0, SEEK_DATA), kMega);
    EXPECT_EQ(::lseek(fd, kMega + 5, SEEK_DATA), kMega + 5);
    EXPECT_EQ(::lseek(fd, kMega, SEEK_HOLE), 2 * kMega);
    EXPECT_EQ(::lseek(fd, 2 * kMega, SEEK_DATA), 3 * kMega);
    EXPECT_TRUE(::lseek(fd, 4 * kMega, SEEK_DATA) == -1 && errno == ENXIO);
    EXPECT_TRUE(::lseek(fd, 8 * kMega, SEEK_HOLE) == -1 && errno == ENXIO);
    EXPECT_EQ(examine("sparse").st_size, 8 * kMega);
    EXPECT_EQ(examine("sparse").st_blocks * 512, 2 * kMega);
    EXPECT_TRUE(::fallocate(fd, 0, 0, kMega << 40) == -1 && errno == ENOSPC);
  }
}

TEST_F(Posix, WhatIsStoredThroughAMappingIsNoHoleAndIsKept) {
  {
    const Descriptor file = open("mapped", O_RDWR | O_CREAT);
    ASSERT_EQ(::ftruncate(file.get(), 4 * kMega), 0);
    auto* const map = static_cast<char*>(
        ::mmap(nullptr, 4 * kMiB, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0));
    ASSERT_NE(map, MAP_FAILED);
    map[kMega] = 'a';
    EXPECT_EQ(::lseek(file.get(), 0, SEEK_DATA), kMega);
    map[kMega + 4096] = 'b';
    EXPECT_EQ(::lseek(file.get(), kMega, SEEK_HOLE), kMega + 8192);
    map[3 * kMega] = 'c';
    ASSERT_EQ(::munmap(map, 4 * kMiB), 0);
  }
  remount();
  EXPECT_EQ(shell("tr -d '\\0' <mapped").out, "abc");
}

TEST_F(Posix, CpSharesAFilesBytesUntilOneOfThemChanges) {
  const auto stored = [&] {
    std::uintmax_t bytes = 0;
    for (const stdfs::path& shard : shards_on(0)) {
      bytes += stdfs::file_size(shard);
    }
    return 4 * bytes;
  };
  Bytes bytes = random_bytes(20 * kMiB, 1);
  write_file(mount_ / "original", bytes);
  ASSERT_TRUE(
      shell("for i in 1 2 3; do cp original copy$i; done; printf x | dd of=copy1 conv=notrunc")
          .ok());
  stdfs::remove(mount_ / "original");
  remount();
  EXPECT_LT(stored(), 21 * kMiB);
  EXPECT_TRUE(same_bytes(read_file(mount_ / "copy2"), bytes));
  bytes[0] = 'x';
  EXPECT_TRUE(same_bytes(read_file(mount_ / "copy1"), bytes));
}

}  // namespace
}  // namespace mendfs::testing

// What the kernel caches, and what it leaves to the daemon, must end as on ext4.

#include <dirent.h>
#include <sys/mman.h>

#include <thread>

#include "backend/disk/blocks.h"
#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

using OpenDirectory = std::unique_ptr<DIR, int (*)(DIR*)>;

ino_t parent_in_listing(const stdfs::path& directory) {
  ino_t parent = 0;
  const OpenDirectory listing(::opendir(directory.c_str()), ::closedir);
  while (const dirent* entry = ::readdir(listing.get())) {
    if (std::string_view(entry->d_name) == "..") parent = entry->d_ino;
  }
  return parent;
}

TEST_F(Posix, TheListingOfADirectoryThatHasMovedHasItsNewParent) {
  ASSERT_TRUE(shell("mkdir -p a/one b/two").ok());
  const stdfs::path one = mount_ / "a/one";
  const stdfs::path two = mount_ / "b/two";
  for (int pass = 0; pass < 3; ++pass) {
    for (int look = 0; look < 2; ++look) {
      EXPECT_EQ(parent_in_listing(one), examine("a").st_ino);
      EXPECT_EQ(parent_in_listing(two), examine("b").st_ino);
    }
    ASSERT_EQ(::renameat2(AT_FDCWD, one.c_str(), AT_FDCWD, two.c_str(), RENAME_EXCHANGE), 0);
  }
}

TEST_F(Posix, AListingEndsThoughEachEntryGetsANewNameAndTheNextHasThemAll) {
  constexpr std::size_t kFiles = 1500;
  for (std::size_t i = 0; i < kFiles; ++i) write_file(mount_ / std::to_string(i), {});
  const OpenDirectory listing(::opendir(mount_.c_str()), ::closedir);
  std::size_t seen = 0;
  while (const dirent* entry = ::readdir(listing.get())) {
    const std::string name = entry->d_name;
    if (name.starts_with('.')) continue;
    ASSERT_LE(++seen, kFiles);
    stdfs::create_hard_link(mount_ / name, mount_ / (name + "x"));
  }
  EXPECT_EQ(seen, kFiles);
  ::rewinddir(listing.get());
  for (seen = 0; ::readdir(listing.get()) != nullptr;) ++seen;
  EXPECT_EQ(seen, 2 * kFiles + 2);
}

TEST_F(Posix, PagesThatWereDirtyWhenTheTimeWasSetDoNotMoveIt) {
  put("file", 4096);
  {
    const Descriptor file = open("file", O_RDWR);
    void* const page = ::mmap(nullptr, 4096, PROT_WRITE, MAP_SHARED, file.get(), 0);
    *static_cast<char*>(page) = 'm';
    const std::array<timespec, 2> times{{{1000, 0}, {1000, 0}}};
    EXPECT_EQ(::futimens(file.get(), times.data()), 0);
    ::munmap(page, 4096);
  }
  remount();
  EXPECT_EQ(examine("file").st_mtim.tv_sec, 1000);
  EXPECT_EQ(read_file(mount_ / "file").at(0), 'm');
}

TEST_F(Posix, AReadAfterAnAsynchronousDirectWriteHasItsBytesThoughOthersReadMeanwhile) {
  const backend::Blocks blocks(64);
  put("file", blocks.bytes().size());
  const Descriptor direct = open("file", O_RDWR | O_DIRECT);
  const std::jthread other([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) std::ignore = read_file(mount_ / "file");
  });
  for (int round = 0; round < 250; ++round) {
    std::ranges::fill(blocks.bytes(), round);
    ASSERT_EQ(write_asynchronously(direct, blocks.bytes()), blocks.bytes().size());
    ASSERT_TRUE(same_bytes(read_file(mount_ / "file"), blocks.bytes())) << round;
  }
}

TEST_F(Posix, WithStrictAccessTimesEachOpeningThatReadsMovesThem) {
  remount("strictatime");
  put("file", 10);
  for (int round = 0; round < 3; ++round) {
    const timespec before = examine("file").st_atim;
    std::ignore = read_file(mount_ / "file");
    EXPECT_NE(examine("file").st_atim.tv_nsec, before.tv_nsec);
    const timespec listed = examine(".").st_atim;
    EXPECT_EQ(files_below(mount_).size(), 1);
    EXPECT_NE(examine(".").st_atim.tv_nsec, listed.tv_nsec);
  }
}

TEST_F(Posix, AChangeByAUserOutsideTheGroupClearsSetgidThoughTheGroupMayNotExecute) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to act as another user");
  remount("allow_other");
  const Outcome outcome = shell(R"sh(
      for mode in 2666 6666; do
        for change in 'echo x >>f' 'truncate -s 1 f' 'fallocate -l 9 f' 'touch f'; do
          for group in 65534 0; do
            rm -f f; echo text >f; chmod $mode f
            setpriv --reuid 65534 --regid $group --clear-groups sh -c "$change"
            printf '%s ' "$(stat -c %a f)"
          done
        done
      done)sh");
  EXPECT_TRUE(outcome.ok());
  EXPECT_EQ(outcome.out,
            "666 2666 666 2666 666 2666 2666 2666 666 2666 666 2666 666 2666 6666 6666 ");
}

TEST_F(Posix, FilesThatOverlayfsHasCopiedUpWorkAfterTheNextMount) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to mount overlayfs");
  const auto in_overlay = [&](const std::string& script) {
    return shell(
        "mount -t overlay test -o index=off,lowerdir=lower,upperdir=upper,workdir=work ../merged; "
        "trap 'umount ../merged' EXIT; (cd ../merged; " +
        script + ")");
  };
  ASSERT_TRUE(shell("mkdir lower upper work ../merged; echo a >lower/a; echo b >lower/b").ok());
  ASSERT_TRUE(in_overlay("echo more >>a; mv b c").ok());
  remount();
  EXPECT_EQ(in_overlay("cat a c; cat a c; ls").out, "a\nmore\nb\na\nmore\nb\na\nc\n");
}

}  // namespace
}  // namespace mendfs::testing

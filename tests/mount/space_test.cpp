#include <fcntl.h>
#include <sys/xattr.h>

#include <random>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

/// Volumes on small file systems of their own, which really fill.
class Space : public RealMount {
 protected:
  void SetUp() override {
    RealMount::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    MENDFS_NEEDS(::geteuid() == 0, "root, to mount small file systems");
  }

  static void make_tmpfs(const stdfs::path& directory, const std::string& options) {
    if (!mount_tmpfs(directory, options)) throw Error::from_errno("mount");
  }

  void start_on_own_disks(const std::string& spec, std::size_t count, const std::string& options) {
    for (const stdfs::path& disk : scratch_.make_disks(count)) make_tmpfs(disk, options);
    create(spec, count);
    mount();
  }

  void start_on_one_file_system(const std::string& spec, std::size_t count,
                                const std::string& options) {
    make_tmpfs(scratch_.make("shared"), options);
    Words words = {"create", volume_, "--layout", spec};
    for (std::size_t i = 0; i < count; ++i) {
      words.push_back(disks_.emplace_back(scratch_.make("shared/" + std::to_string(i))));
    }
    ASSERT_TRUE(mendfs(words).ok());
    mount();
  }

  static Descriptor open(const stdfs::path& path) {
    return Descriptor(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  }

  /// Appends until ENOSPC, which must not come from fsync. Returns the file's size.
  double fill(const stdfs::path& path) {
    const Descriptor file = open(path);
    EXPECT_TRUE(file) << "cannot make " << path;
    for (const std::size_t size : {piece_.size(), std::size_t{4096}}) {
      while (::write(file.get(), piece_.data(), size) > 0) continue;
      EXPECT_EQ(errno, ENOSPC);
    }
    EXPECT_EQ(::fsync(file.get()), 0);
    return static_cast<double>(stdfs::file_size(path));
  }

  [[nodiscard]] double available() const {
    return static_cast<double>(stdfs::space(mount_).available);
  }

  [[nodiscard]] static double used(const stdfs::path& disk) {
    const stdfs::space_info space = stdfs::space(disk);
    return static_cast<double>(space.capacity - space.free);
  }

  void expect_df_to_be_true() {
    ASSERT_TRUE(eventually([&] { return stdfs::exists(disks_.back() / "mendfs.ballast"); }));
    const double promised = available();
    EXPECT_NEAR(fill(mount_ / "filling") / promised, 1, 0.05);
    EXPECT_LT(available(), 0.01 * promised);
  }

  void expect_whole(const std::string& name, const Bytes& bytes) {
    unmount();
    EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
    mount();
    EXPECT_TRUE(same_bytes(read_file(mount_ / name), bytes));
  }

  /// With the volume stopped from outside, it refuses writers and still reads and deletes.
  void expect_to_cope(const std::function<void()>& starve, const std::function<void()>& relieve) {
    const Bytes kept = put("kept", 3 * kMiB);
    put("doomed", 20 * kMiB);
    ASSERT_TRUE(eventually([&] { return stdfs::exists(disks_.back() / "mendfs.ballast"); }));
    const double before = used(disks_.back());
    starve();
    ASSERT_TRUE(eventually([&] { return available() == 0; }));
    EXPECT_EQ(::write(open(mount_ / "kept").get(), "x", 1), -1);
    EXPECT_EQ(errno, ENOSPC);

    remount();
    EXPECT_TRUE(same_bytes(read_file(mount_ / "kept"), kept));
    const std::size_t shards = files_below(disks_.back() / "mendfs.data").size();
    EXPECT_TRUE(stdfs::remove(mount_ / "doomed"));
    EXPECT_TRUE(
        eventually([&] { return files_below(disks_.back() / "mendfs.data").size() < shards; }));

    relieve();
    EXPECT_LT(used(disks_.back()), before);
    EXPECT_TRUE(eventually([&] { return available() > 20 * kMiB; }));
    put("new", 10 * kMiB);
    EXPECT_EQ(status().at("state"), "healthy");
    expect_whole("kept", kept);
  }

  const Bytes piece_ = random_bytes(kMiB, 1);
};

TEST_F(Space, DfCountsWhatTheCleanerCanFreeAndAFullVolumeStillReadsRepairsAndDeletes) {
  start_on_own_disks("rs:2+1", 3, "size=32M");
  std::vector<Bytes> files;
  for (std::size_t i = 0; i < 100; ++i) files.push_back(put(std::to_string(i), 300'000 + i));
  for (std::size_t i = 0; i < 100; i += 2) stdfs::remove(mount_ / std::to_string(i));
  remount();
  expect_df_to_be_true();

  stdfs::remove(shards_on(1).at(3));
  EXPECT_TRUE(mendfs({"scrub", volume_}).ok());
  expect_whole("51", files[51]);
  stdfs::remove(mount_ / "filling");
  EXPECT_TRUE(eventually([&] { return available() > 35 * kMiB; }));
}

TEST_F(Space, AFullVolumeTakesTheNamesAndAttributesThatClientsNeedToDeleteButNotWithoutEnd) {
  start_on_own_disks("rs:2+1", 3, "size=16M");
  const stdfs::path filling = mount_ / "filling";
  const std::string value(60'000, 'v');
  write_file(filling, {});
  ASSERT_EQ(::setxattr(filling.c_str(), "user.old", value.data(), value.size(), 0), 0);
  fill(filling);
  EXPECT_TRUE(
      run({"sh", "-ec",
           "cd mount; mkdir trash; touch lock; ln filling trash/link; mknod whiteout c 0 0; "
           "setfattr -n user.new -v value filling; setfacl -m u:7:r filling"})
          .ok());

  for (int count = 0;; ++count) {
    ASSERT_LT(count, 1000);
    const stdfs::path file = mount_ / std::to_string(count);
    if (!open(file) || ::setxattr(file.c_str(), "user.a", value.data(), value.size(), 0) != 0) {
      break;
    }
  }
  EXPECT_EQ(errno, ENOSPC);
  EXPECT_EQ(::setxattr(filling.c_str(), "user.old", value.data(), value.size() - 1, 0), 0);
  empty_directory(mount_);
  EXPECT_TRUE(eventually([&] { return available() > 15 * kMiB; }));
}

TEST_F(Space, DfIsTrueWhenDisksShareAFileSystemAndOneIsMissing) {
  start_on_one_file_system("lrc:4+2+1", 7, "size=128M");
  expect_df_to_be_true();
  stdfs::remove(mount_ / "filling");
  ASSERT_TRUE(eventually([&] { return shards_on(0).empty(); }));
  stdfs::remove_all(disks_[0]);
  ASSERT_TRUE(disk_becomes(0, "missing"));
  remount();
  expect_df_to_be_true();
}

TEST_F(Space, AtFourFifthsFullRandomOverwritesNeverFailAndAllTheSpaceComesBack) {
  start_on_own_disks(is_full_size() ? "lrc:8+2+2" : "rs:2+1", is_full_size() ? 12 : 3,
                     is_full_size() ? "size=64M" : "size=32M");
  const double empty = used(disks_[0]);
  const auto total = static_cast<double>(stdfs::space(mount_).capacity);
  Bytes model = put("file", static_cast<std::size_t>(0.8 * total));
  {
    const Descriptor file = open(mount_ / "file");
    std::mt19937_64 random(1);
    for (double written = 0; written < 5 * total;) {
      const std::size_t length = is_full_size() ? 4096 : 4096 << (random() % 7);
      const std::size_t offset = random() % (model.size() - length) / 4096 * 4096;
      const std::uint8_t* const bytes = &piece_[random() % (piece_.size() - length)];
      ASSERT_EQ(::pwrite(file.get(), bytes, length, static_cast<off_t>(offset)), length)
          << "after " << written;
      std::copy_n(bytes, length, &model[offset]);
      written += static_cast<double>(length);
    }
  }
  expect_whole("file", model);
  stdfs::remove(mount_ / "file");
  EXPECT_TRUE(eventually([&] {
    return std::ranges::all_of(disks_, [&](const stdfs::path& disk) {
      return used(disk) < empty + 0.02 * static_cast<double>(stdfs::space(disk).capacity);
    });
  }));
}

TEST_F(Space, SmallFilesTakeLittleMoreThanTheLayoutsOverheadInFewShards) {
  const std::size_t count = is_full_size() ? 100'000 : 2000;
  start_on_own_disks("lrc:8+2+2", 12, "size=512M");
  std::mt19937 random(1);
  double bytes = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t size = 1 + random() % 30'000;
    write_file(mount_ / std::to_string(i), ByteView(piece_).first(size));
    bytes += static_cast<double>(size);
  }
  unmount();
  double data = 0;
  double all = 0;
  std::size_t files = 0;
  for (const stdfs::path& disk : disks_) {
    for (const stdfs::path& shard : files_below(disk / "mendfs.data")) {
      data += static_cast<double>(stdfs::file_size(shard));
    }
    all += used(disk);
    files += files_below(disk).size();
  }
  std::cout << bytes << " bytes take " << data / bytes / 1.5 << " times the overhead in " << files
            << " files, beside " << all - data
            << " bytes of metadata and ballast and a database of "
            << stdfs::file_size(volume_ / "metadata.db") << "\n";
  EXPECT_LT(data, 1.15 * 1.5 * bytes);
  EXPECT_LT(files, 2000U);
}

TEST_F(Space, AnotherProgramFillsOneDisk) {
  start_on_own_disks("rs:2+1", 3, "size=64M");
  expect_to_cope([&] { fill(disks_[0] / "other"); }, [&] { stdfs::remove(disks_[0] / "other"); });
}

TEST_F(Space, AnotherProgramFillsTheFileSystemOfAllDisks) {
  start_on_one_file_system("rs:2+1", 3, "size=128M");
  expect_to_cope([&] { fill(scratch_ / "shared/other"); },
                 [&] { stdfs::remove(scratch_ / "shared/other"); });
}

TEST_F(Space, ADiskRunsOutOfInodes) {
  start_on_own_disks("mirror:2", 2, "size=64M,nr_inodes=200");
  const stdfs::path folder = scratch_.make("disk0/other");
  expect_to_cope(
      [&] {
        for (int i = 0; open(folder / std::to_string(i)); ++i) continue;
      },
      [&] { stdfs::remove_all(folder); });
}

TEST_F(Space, TheDatabasesOwnFileSystemFills) {
  make_tmpfs(scratch_.make("home"), "size=16M");
  volume_ = scratch_ / "home/volume";
  start_on_own_disks("rs:2+1", 3, "size=64M");
  expect_to_cope([&] { fill(scratch_ / "home/other"); },
                 [&] { stdfs::remove(scratch_ / "home/other"); });
}

TEST_F(Space, ChangesThatTheDatabaseHasNoRoomToSaveAreKeptAndReachItLater) {
  make_tmpfs(scratch_.make("home"), "size=32M");
  volume_ = scratch_ / "home/volume";
  start_on_own_disks("rs:2+1", 3, "size=64M");
  const Bytes kept = put("kept", 5000);
  for (int i = 0; i < 1500; ++i) {
    stdfs::create_directories(mount_ / "tree" / (std::to_string(i) + std::string(200, 'x')));
  }
  fill(scratch_ / "home/other");
  const Descriptor root(::open(mount_.c_str(), O_RDONLY | O_CLOEXEC));
  for (const char* name : {"first", "second", "third"}) {
    stdfs::rename(mount_ / "kept", mount_ / name);
    stdfs::rename(mount_ / name, mount_ / "kept");
    stdfs::permissions(mount_ / "kept", stdfs::perms::owner_read);
    ASSERT_EQ(::fsync(root.get()), 0);
  }
  EXPECT_TRUE(mendfs({"fsck", volume_}).refused("is full"));
  EXPECT_EQ(stdfs::remove_all(mount_ / "tree"), 1501U);
  ASSERT_EQ(::fsync(root.get()), 0);

  stdfs::remove(scratch_ / "home/other");
  EXPECT_TRUE(eventually([&] { return bool(open(mount_ / "new")); }));
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  EXPECT_TRUE(same_bytes(read_file(mount_ / "kept"), kept));
}

TEST_F(Space, AcceptedDataThatAnotherProgramLeftNoRoomForHoldsUpNoDeletion) {
  start_on_own_disks("rs:2+1", 3, "size=64M");
  put("doomed", 30 * kMiB);
  const Bytes accepted = random_bytes(10 * kMiB, 2);
  write_file(mount_ / "accepted", accepted);
  fill(disks_[0] / "other");
  EXPECT_TRUE(stdfs::remove(mount_ / "doomed"));
  EXPECT_TRUE(eventually([&] { return ::fsync(open(mount_ / "accepted").get()) == 0; }));
  EXPECT_TRUE(becomes("healthy"));
  expect_whole("accepted", accepted);
}

}  // namespace
}  // namespace mendfs::testing

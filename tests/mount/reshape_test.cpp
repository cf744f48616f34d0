#include <fcntl.h>
#include <sys/mount.h>
#include <unistd.h>

#include <atomic>
#include <random>
#include <thread>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

/// Overwrites, renames, links, syncs and reads back past the page cache, until it is stopped.
class VerifyingWorkload {
 public:
  explicit VerifyingWorkload(stdfs::path top)
      : top_(std::move(top)), thread_([this](const std::stop_token& stop) {
          failure_ = Failure::of([&] {
            for (; !stop.stop_requested(); ++steps_) step();
          });
          has_ended_ = true;
        }) {}

  /// Waits until it has done some more, so that every phase has its share.
  [[nodiscard]] bool goes_on() const {
    const std::size_t wanted = steps_ + 20;
    return eventually([&] { return has_ended_ || steps_ >= wanted; }) && !has_ended_;
  }

  /// Returns what went wrong.
  [[nodiscard]] std::string stop() {
    thread_.request_stop();
    thread_.join();
    return failure_.message;
  }

  void verify_all() const {
    for (const File& file : files_) verify(file);
  }

 private:
  struct File {
    stdfs::path path;
    Bytes bytes;
  };

  static void expect(bool succeeded, const char* action) {
    if (!succeeded) throw Error::from_errno(action);
  }

  static void verify(const File& file) {
    const Descriptor fd(::open(file.path.c_str(), O_RDONLY | O_CLOEXEC));
    ::posix_fadvise(fd.get(), 0, 0, POSIX_FADV_DONTNEED);
    if (read_file(file.path) != file.bytes) {
      throw Error(EIO, "wrong bytes in " + file.path.native());
    }
  }

  void step() {
    const stdfs::path fresh =
        top_ / (random_() % 2 == 0 ? "usual" : "safe") / std::to_string(steps_);
    if (files_.size() < 16) files_.push_back({fresh});
    File& file = files_.size() < 16 || files_.back().bytes.empty()
                     ? files_.back()
                     : files_[random_() % files_.size()];

    const Bytes piece = random_bytes(1 + random_() % 100'000, random_());
    const std::size_t offset = random_() % 400'000;
    const Descriptor fd(::open(file.path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
    expect(::pwrite(fd.get(), piece.data(), piece.size(), static_cast<off_t>(offset)) ==
               std::ssize(piece),
           "write");
    file.bytes.resize(std::max(file.bytes.size(), offset + piece.size()));
    std::ranges::copy(piece, file.bytes.data() + offset);
    if (random_() % 3 == 0) expect(::fsync(fd.get()) == 0, "fsync");

    const std::uint64_t choice = file.path == fresh ? 2 : random_() % 20;
    if (choice == 0) stdfs::rename(std::exchange(file.path, fresh), fresh);
    if (choice == 1) {
      stdfs::create_hard_link(file.path, fresh);
      stdfs::remove(std::exchange(file.path, fresh));
    }
    verify(files_[random_() % files_.size()]);
  }

  const stdfs::path top_;
  std::mt19937_64 random_{6};
  std::vector<File> files_;
  std::atomic<std::size_t> steps_ = 0;
  std::atomic<bool> has_ended_ = false;
  Failure failure_;
  std::jthread thread_;
};

class LivePool : public RealMount {
 protected:
  [[nodiscard]] bool mount_disks(const std::vector<std::size_t>& sizes_mib) {
    all_ = scratch_.make_disks(sizes_mib.size());
    for (std::size_t i = 0; i < all_.size(); ++i) {
      if (!mount_tmpfs(all_[i], "size=" + std::to_string(sizes_mib[i]) + "m")) return false;
    }
    return true;
  }

  Words with_disks(Words words, std::size_t from, std::size_t to) const {
    for (std::size_t i = from; i < to; ++i) words.push_back(all_[i]);
    return words;
  }

  Json layout_of(const stdfs::path& path) {
    return Json::parse(mendfs({"layout", "get", path, "--json"}).out);
  }

  std::vector<stdfs::path> all_;
};

TEST_F(LivePool, ItGrowsChangesItsLayoutLosesADiskAndDrainsAnotherUnderAWorkload) {
  MENDFS_NEEDS(mount_disks({64, 64, 64, 64, 64, 64, 96, 96, 128, 128, 192, 256}),
               "the right to mount");
  create("rs:4+2", 6);
  mount("grace=1s");
  stdfs::create_directory(mount_ / "usual");
  stdfs::create_directory(mount_ / "safe");
  ASSERT_TRUE(mendfs({"layout", "set", mount_ / "safe", "mirror:3"}).ok());
  const Bytes large = put("large", 40 * kMiB);
  VerifyingWorkload workload(mount_);
  ASSERT_TRUE(workload.goes_on());

  for (std::size_t i = 6; i < 12; ++i) {
    const std::uintmax_t before = stdfs::space(mount_).capacity;
    ASSERT_TRUE(mendfs({"disk", "add", mount_, all_[i]}).ok());
    EXPECT_GT(stdfs::space(mount_).capacity, before + 30 * kMiB);
  }
  ASSERT_TRUE(mendfs({"rebalance", mount_}).ok());
  for (const stdfs::path& disk : all_) {
    EXPECT_FALSE(files_below(disk / "mendfs.data").empty()) << disk;
  }
  EXPECT_TRUE(workload.goes_on());

  ASSERT_TRUE(mendfs({"layout", "set", mount_, "lrc:6+2+2"}).ok());
  EXPECT_EQ(layout_of(mount_ / "large").at("stored"),
            Json::parse(R"([{"layout": "lrc:6+2+2", "bytes": 41943040}])"));
  EXPECT_EQ(status().at("metadata_copies"), 5);
  EXPECT_TRUE(workload.goes_on());

  ASSERT_EQ(::umount2(all_[7].c_str(), MNT_DETACH), 0);
  ASSERT_TRUE(disk_becomes(7, "missing"));
  ASSERT_TRUE(becomes("healthy"));
  EXPECT_TRUE(workload.goes_on());

  ASSERT_TRUE(mendfs({"disk", "remove", mount_, all_[2]}).ok());
  EXPECT_TRUE(stdfs::is_empty(all_[2]));
  EXPECT_TRUE(mendfs({"disk", "remove", mount_, all_[3]})
                  .refused("lrc:6+2+2 needs 10 disks, and 9 would be left"));
  ASSERT_TRUE(mendfs({"disk", "remove", mount_, all_[7]}).ok());
  EXPECT_TRUE(workload.goes_on());
  EXPECT_EQ(workload.stop(), "");

  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  mount();
  EXPECT_EQ(status().at("disks").size(), 10);
  workload.verify_all();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "large"), large));
}

TEST_F(LivePool, MixedSizesAreFilledAsDfPredictsAndStatusNamesWhatIsStranded) {
  constexpr std::size_t kUnit = 96;
  std::vector<std::size_t> sizes = {1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4};
  for (std::size_t& size : sizes) size *= kUnit;
  MENDFS_NEEDS(mount_disks(sizes), "the right to mount");
  create("lrc:4+2+1", 12);
  mount();
  EXPECT_EQ(status().at("stranded").at(0).at("cause"), "size");
  const auto predicted = static_cast<double>(stdfs::space(mount_).available);

  const Descriptor file(::open((mount_ / "file").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  const Bytes piece = random_bytes(kMiB, 1);
  while (::write(file.get(), piece.data(), piece.size()) > 0) continue;
  EXPECT_EQ(errno, ENOSPC);
  EXPECT_EQ(::fsync(file.get()), 0);

  // The two largest can each have no more than a fifth of the rest, which is 18 units.
  const auto written = static_cast<double>(stdfs::file_size(mount_ / "file"));
  const double allowed = 4.0 * 18 / 5 * kUnit * kMiB;
  std::cout << written / allowed << " of what the sizes allow, " << written / predicted
            << " of df's figure\n";
  EXPECT_GE(written, 0.95 * allowed);
  EXPECT_NEAR(written / predicted, 1, 0.02);
}

TEST_F(LivePool, AnLedcOnTwoSitesMendsOneLossAtHomeAndAnyFourTogether) {
  create("ledc:5@0-3/7@1-6", 12);
  all_ = disks_;
  ASSERT_TRUE(mendfs(with_disks({"domain", "set", volume_, "north"}, 0, 7)).ok());
  ASSERT_TRUE(mendfs(with_disks({"domain", "set", volume_, "south"}, 7, 12)).ok());
  ASSERT_TRUE(mendfs({"domain", "policy", volume_, "local"}).ok());
  mount();
  const Bytes bytes = put("file", 8 * kMiB);
  EXPECT_TRUE(
      mentions(mendfs({"status", mount_}).out, "north (7 disks): its loss is NOT survivable"));

  const auto replace = [&](const std::vector<std::size_t>& lost) {
    for (const std::size_t disk : lost) empty_directory(disks_[disk]);
    for (const std::size_t disk : lost) {
      ASSERT_TRUE(mendfs({"disk", "replace", mount_, disks_[disk], disks_[disk]}).ok());
    }
  };
  const auto read_in = [&](const char* domain) {
    std::uint64_t sum = 0;
    const Json now = status();
    for (const Json& disk : now.at("disks")) {
      sum += disk.at("domain") == domain ? disk.at("bytes_read").get<std::uint64_t>() : 0;
    }
    return sum;
  };
  for (const auto& [disk, home, other] :
       {std::tuple(std::size_t{2}, "north", "south"), {9, "south", "north"}}) {
    const std::uint64_t before = read_in(other);
    replace({disk});
    // A shard has more than a megabyte; a checkpoint, which is read back, has less than a fifth.
    EXPECT_LT(read_in(other) - before, 600'000) << other;
    EXPECT_GT(read_in(home), 4 * kMiB);
    EXPECT_EQ(status().at("repair").at("bytes_across_domains"), 0);
  }

  for (const std::vector<std::size_t>& lost :
       {std::vector<std::size_t>{7, 8, 9, 10}, {0, 1, 2, 3}, {4, 5, 10, 11}}) {
    replace(lost);
    EXPECT_TRUE(becomes("healthy"));
  }
  EXPECT_GT(status().at("repair").at("bytes_across_domains"), 0);
  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

}  // namespace

}  // namespace mendfs::testing

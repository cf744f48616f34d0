// tests/format/schema-2-*.tar.gz were written by the release that had format 1 and schema 2. If a
// test of one fails, the program has stopped reading people's disks: mend the program, and never
// the volume.

#include <sys/stat.h>

#include "backend/base/text.h"
#include "fs/admin/attach.h"
#include "fs/admin/layout_change.h"
#include "fs/admin/recover.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

struct ReleasedArchive {
  std::string name;
  const char* sha256;
};

std::ostream& operator<<(std::ostream& out, const ReleasedArchive& archive) {
  return out << archive.name;
}

/// Each has `rs:2+1` on four disks, its VOLUME, and a backup of that from two mounts before.
/// "crashed" was killed after a deletion and a commit that disk 3 missed; that disk is in `away`.
class ReleasedVolume : public ::testing::TestWithParam<ReleasedArchive> {
 protected:
  void SetUp() override {
    unpack_volume("schema-2-" + GetParam().name, GetParam().sha256, scratch_.path());
    if (GetParam().name == "encrypted") {
      options_.passphrase = std::make_shared<backend::Secret>(bytes_of("correct horse"));
    }
    options_.open_directory = [this](const stdfs::path& path) {
      const bool is_recorded = path.parent_path() == "/srv/mendfs";
      return backend::open_posix_directory(is_recorded ? scratch_ / path.filename() : path);
    };
  }

  void open(const char* home) {
    volume_.reset();
    volume_.emplace(fs::VolumeDirectory::try_lock(scratch_ / home).value(), options_);
  }

  meta::Inode inode_at(const stdfs::path& path) {
    meta::Inode inode = volume_->names.stat(InodeId::kRoot);
    for (const stdfs::path& name : path) {
      inode = volume_->names.lookup({inode.id, name.native()}).value();
    }
    return inode;
  }

  /// The file holds what `yes WORD | head -c SIZE` prints.
  void expect_file(const stdfs::path& path, const std::string& word, std::size_t size) {
    std::string expected;
    while (expected.size() < size) expected += word + "\n";
    Bytes bytes(size + 1);
    bytes.resize(volume_->contents.read(inode_at(path).id, 0, bytes));
    EXPECT_TRUE(same_bytes(bytes, bytes_of(expected).first(size))) << path;
  }

  void expect_everything() {
    expect_file("dir/first", "first", 20000);
    expect_file("second", "second", 30000);
    expect_file("third", "third", 5000);
    EXPECT_EQ(inode_at("link").id, inode_at("second").id);
    EXPECT_EQ(volume_->xattrs.get(inode_at("link").id, "user.colour"), "blue");
    EXPECT_FALSE(volume_->names.lookup({InodeId::kRoot, "doomed"}));
    EXPECT_EQ(volume_->pool.disks().at(0).member.domain, "shelf");
    const fs::LayoutUsage planner = fs::measure_layouts(*volume_, inode_at("dir").id, keep_going);
    EXPECT_EQ(planner.wanted->layout().spec(), "mirror:2");
  }

  /// It takes a write and the disk that was away, and is then whole, by its disks alone too.
  void expect_to_carry_on(const char* home) {
    ASSERT_TRUE(volume_->access.is_writable()) << volume_->access.read_only_reason();
    const InodeId id = volume_->names.make({InodeId::kRoot, "new"}, {S_IFREG | 0644}).id;
    volume_->contents.write(id, 0, bytes_of("new\nnew\n"));
    if (stdfs::exists(scratch_ / "away")) stdfs::rename(scratch_ / "away", scratch_ / "disk3");
    if (!volume_->pool.disks().at(3).member.is_owned) {
      fs::attach_disk(*volume_, scratch_ / "disk3", false);
    }
    EXPECT_EQ(check(true).faults_left, 0U);
    volume_->close();
    open(home);
    EXPECT_EQ(describe(check(false)), "");
    volume_->close();
    volume_.reset();

    fs::recover_volume(scratch_ / "afterwards", disks(), options_);
    open("afterwards");
    expect_everything();
    expect_file("new", "new", 8);
    EXPECT_EQ(describe(check(false)), "");
  }

  fs::CheckReport check(bool repair) {
    return fs::check_volume(*volume_, {true, repair}, keep_going);
  }

  [[nodiscard]] std::vector<stdfs::path> disks() const {
    return {scratch_ / "disk0", scratch_ / "disk1", scratch_ / "disk2", scratch_ / "disk3"};
  }

  Scratch scratch_;
  fs::Options options_{.access_times = fs::AccessTimes::kNever};
  std::optional<fs::Volume> volume_;
};

TEST_P(ReleasedVolume, ItOpensThroughItsDatabase) {
  open("volume");
  expect_everything();
  expect_to_carry_on("volume");
  // A database that is not understood would be rebuilt from the disks, and pass unnoticed.
  EXPECT_FALSE(stdfs::exists(scratch_ / "volume/metadata.db.old"));
}

TEST_P(ReleasedVolume, ItOpensThroughAnOldBackupOfItsDatabase) {
  stdfs::remove_all(scratch_ / "volume");
  open("volume-backup");
  expect_everything();
  expect_to_carry_on("volume-backup");
}

TEST_P(ReleasedVolume, OnceItHasBeenWrittenAnEarlierCopyOfItsVolumeOwnsNoDisk) {
  open("volume");
  volume_->close();
  open("volume-backup");
  EXPECT_TRUE(mentions(volume_->access.read_only_reason(), "is a copy of"));
}

TEST_P(ReleasedVolume, ItIsRecoveredFromItsDisksAlone) {
  fs::recover_volume(scratch_ / "recovered", disks(), options_);
  open("recovered");
  expect_everything();
  expect_to_carry_on("recovered");
}

TEST_P(ReleasedVolume, ReadingItChangesNoDisk) {
  const auto before = fingerprint(scratch_ / "disk1");
  options_.read_only = true;
  for (const char* home : {"volume", "volume-backup"}) {
    open(home);
    expect_everything();
  }
  EXPECT_EQ(fingerprint(scratch_ / "disk1"), before);
}

INSTANTIATE_TEST_SUITE_P(
    SchemaTwo, ReleasedVolume,
    ::testing::Values(
        ReleasedArchive{"plain",
                        "60a509e2fdca796da128e7ccfaa2abfa5dea26e7fa25a82531599e25d0a450e1"},
        ReleasedArchive{"encrypted",
                        "a8e16e9154250c10d3cb423b1ce9a524735d30d452ebe202de886f6a543cbd96"},
        ReleasedArchive{"crashed",
                        "05d4f7719cf05d71095ff8e555de572f8c2ccebc49ef5f59df30647802394e64"}));

}  // namespace
}  // namespace mendfs::testing

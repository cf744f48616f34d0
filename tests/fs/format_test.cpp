// tests/format/format-1.tar.gz is a volume as format 1 was first written. If a test of it fails,
// the program has stopped reading people's disks: mend the program, and never the volume.

#include <sys/stat.h>

#include "backend/base/text.h"
#include "fs/admin/attach.h"
#include "fs/admin/layout_change.h"
#include "fs/admin/recover.h"
#include "fs/files/acl.h"
#include "meta/row_sum.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

class FormatOne : public ::testing::Test {
 protected:
  void SetUp() override {
    unpack_volume("format-1", "519ce8eed364f45fe380009d2dbacb416012642770b180818f67a881e7c5e989",
                  scratch_.path());
  }

  void open() {
    volume_.reset();
    volume_.emplace(fs::VolumeDirectory::try_lock(home_).value(), options_);
  }

  meta::Inode inode_at(const stdfs::path& path) {
    meta::Inode inode = volume_->names.stat(InodeId::kRoot);
    for (const stdfs::path& name : path) {
      inode = volume_->names.lookup({inode.id, name.native()}).value();
    }
    return inode;
  }

  std::string bytes_at(const stdfs::path& path, std::uint64_t offset = 0, std::size_t most = kMiB) {
    Bytes bytes(most, 0xee);
    bytes.resize(volume_->contents.read(inode_at(path).id, offset, bytes));
    return {bytes.begin(), bytes.end()};
  }

  std::vector<std::string> names_in(const stdfs::path& path) {
    std::vector<std::string> names;
    // The first two cookies are "." and "..".
    volume_->names.list(inode_at(path).id, 2, [&](const meta::Entry& entry) {
      names.push_back(entry.name);
      return fs::Names::Visit::kNext;
    });
    return names;
  }

  void expect_every_inode() {
    using Names = std::vector<std::string>;
    EXPECT_EQ(names_in(""), (Names{"dir", "link", "symlink", "fifo", "empty", "striped", kOddName,
                                   "clone", "sparse", "guarded"}));
    EXPECT_EQ(names_in("dir"), (Names{"deep", "after"}));
    EXPECT_EQ(names_in("dir/deep"), Names{"note"});

    struct Facts {
      const char* path;
      std::uint64_t id, mode, links, size, allocated, uid = 0, gid = 0;
    };
    for (const Facts& facts : std::initializer_list<Facts>{
             {"", 1, S_IFDIR | 0755, 3, 0, 0},
             {"dir", 2, S_IFDIR | 0750, 3, 0, 0},
             {"dir/deep", 3, S_IFDIR | 01777, 2, 0, 0},
             {"dir/deep/note", 4, S_IFREG | 0640, 2, 9, 9, 1000, 2000},
             {"link", 4, S_IFREG | 0640, 2, 9, 9, 1000, 2000},
             {"symlink", 5, S_IFLNK | 0777, 1, 13, 0},
             {"fifo", 6, S_IFIFO | 0600, 1, 0, 0},
             {"empty", 7, S_IFREG | 0644, 1, 0, 0},
             {"striped", 8, S_IFREG | 0644, 1, 30000, 30000},
             {"dir/after", 10, S_IFREG | 0644, 1, 7, 7},
             {kOddName, 11, S_IFREG | 0644, 1, 3, 3},
             {"clone", 12, S_IFREG | 0644, 1, 30000, 30000},
             {"sparse", 13, S_IFREG | 0644, 1, 6 * kGiB, 6},
             {"guarded", 14, S_IFREG | 0640, 1, 3, 3},
         }) {
      SCOPED_TRACE(facts.path);
      const meta::Inode is = inode_at(facts.path);
      using Numbers = std::vector<std::uint64_t>;
      EXPECT_EQ((Numbers{static_cast<std::uint64_t>(is.id), is.mode, is.links, is.size,
                         is.allocated, is.uid, is.gid}),
                (Numbers{facts.id, facts.mode, facts.links, facts.size, facts.allocated, facts.uid,
                         facts.gid}));
      EXPECT_EQ(is.atime, (meta::Time{1'000'000'000, 1}));
      EXPECT_EQ(is.mtime, (meta::Time{1'234'567'890, 123'456'789}));
      EXPECT_EQ(is.ctime.seconds, 1'797'745'008);
    }
  }

  void expect_every_byte() {
    std::string pattern;
    for (int i = 0; i < 30000; ++i) {
      pattern += static_cast<char>(i % 509 == 0 ? (i + i / 251 * 7 + 1) % 251 : i / 509 + 1);
    }
    EXPECT_TRUE(same_bytes(bytes_of(bytes_at("clone")), bytes_of(pattern)));
    pattern.replace(5000, 11, "overwritten");
    EXPECT_TRUE(same_bytes(bytes_of(bytes_at("striped")), bytes_of(pattern)));
    EXPECT_EQ(bytes_at("sparse", 5 * kGiB - 2, 10), std::string("\0\0island\0\0", 10));
    EXPECT_EQ(bytes_at("link"), "format 1\n");
    EXPECT_EQ(bytes_at("dir/after"), "renamed");
    EXPECT_EQ(bytes_at(kOddName), "odd");
    EXPECT_EQ(bytes_at("guarded"), "acl");
    EXPECT_EQ(bytes_at("empty"), "");
    EXPECT_EQ(volume_->names.read_link(inode_at("symlink").id), "dir/deep/note");
    EXPECT_EQ(volume_->xattrs.get(inode_at("link").id, "user.colour"),
              std::string("blue\0\xff", 6));
    // u::rw-, u:1234:r--, g::---, m::r--, o::---
    EXPECT_EQ(volume_->xattrs.get(inode_at("guarded").id, fs::kAccessAclName),
              from_hex("02000000"
                       "01000600ffffffff02000400d204000004000000ffffffff"
                       "10000400ffffffff20000000ffffffff"));
  }

  void expect_to_take_a_write() {
    const InodeId id = volume_->names.make({inode_at("dir").id, "new"}, {S_IFREG | 0644}).id;
    volume_->contents.write(id, 0, bytes_of("written today"));
    volume_->close();
    open();
    EXPECT_EQ(bytes_at("dir/new"), "written today");
    expect_every_byte();
  }

  std::string problems() { return describe(fs::check_volume(*volume_, {true, false}, keep_going)); }

  static constexpr const char* kOddName = "odd \n\xff\xc3\xa9";

  Scratch scratch_;
  stdfs::path home_ = scratch_ / "volume";
  std::vector<stdfs::path> disks_ = {scratch_ / "disk0", scratch_ / "disk1", scratch_ / "disk2"};
  fs::Options options_{.access_times = fs::AccessTimes::kNever};
  std::optional<fs::Volume> volume_;
};

TEST_F(FormatOne, ItOpensThroughItsDatabase) {
  options_.named_disks = disks_;
  // A database that is not understood would be rebuilt from the disks, and pass unnoticed.
  {
    meta::WorkingCopy copy(home_ / fs::kDatabaseName);
    EXPECT_EQ(meta::row_sum(copy.database()),
              copy.database().value<std::uint64_t>("SELECT row_sum FROM working_copy"));
  }
  open();
  expect_every_inode();
  expect_every_byte();
  expect_to_take_a_write();
  EXPECT_EQ(problems(), "");
}

TEST_F(FormatOne, OnceMigratedItTakesANewLayoutWhichTheDisksAloneRemember) {
  fs::recover_volume(home_ = scratch_ / "again", disks_, options_);
  open();
  fs::change_layout(*volume_, inode_at("dir").id, codec::Layout::from_spec("mirror:3"), keep_going);
  fs::finish_recoding(*volume_, keep_going);
  volume_.reset();
  fs::recover_volume(home_ = scratch_ / "once more", disks_, options_);
  open();
  EXPECT_EQ(
      fs::measure_layouts(*volume_, inode_at("dir/deep").id, keep_going).wanted->layout().spec(),
      "mirror:3");
  expect_every_byte();
  EXPECT_EQ(problems(), "");
}

class FormatOneWithoutDisk : public FormatOne, public ::testing::WithParamInterface<int> {};

TEST_P(FormatOneWithoutDisk, ItIsRecoveredFromTheOthers) {
  const stdfs::path away = disks_.at(GetParam());
  stdfs::rename(away, scratch_ / "away");
  std::erase(disks_, away);
  stdfs::remove_all(home_);
  EXPECT_EQ(fs::recover_volume(home_, disks_, options_).inodes, 13);
  open();
  expect_every_inode();
  expect_every_byte();
  expect_to_take_a_write();

  stdfs::rename(scratch_ / "away", away);
  fs::attach_disk(*volume_, away, false);
  std::ignore = fs::check_volume(*volume_, {true, true}, keep_going);
  EXPECT_EQ(problems(), "");
}

INSTANTIATE_TEST_SUITE_P(Each, FormatOneWithoutDisk, ::testing::Range(0, 3));

}  // namespace
}  // namespace mendfs::testing

#include "fs/admin/create.h"

#include "fs/admin/recover.h"
#include "fs/directory/paths.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using Paths = std::vector<stdfs::path>;

TEST(Create, BadInputIsRefusedWithItsCauseAndChangesNothing) {
  const TestVolume existing("mirror:2");
  const Scratch scratch;
  const Paths d = scratch.make_disks(3);
  const stdfs::path nested = scratch.make("disk0/nested");
  const stdfs::path in_foreign = existing.scratch.make("disk0/nested");
  stdfs::create_directory_symlink(d[0], scratch / "link");
  write_file(scratch / "file", {});
  const auto before = std::pair(fingerprint(scratch.path()), fingerprint(existing.scratch.path()));
  const auto refusal = [&](const Paths& disks, const stdfs::path& volume = "") {
    return Failure::of([&] {
             fs::create_volume(volume.empty() ? scratch / "volume" : volume, disks,
                               codec::Layout::from_spec("rs:2+1"));
           })
        .message;
  };

  EXPECT_TRUE(mentions(refusal({d[0], d[1]}), "needs 3 disks"));
  EXPECT_TRUE(mentions(refusal(Paths(300, d[0])), "at most 256"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], d[0] / ""}), "same directory"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], scratch / "link"}), "same directory"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], nested}), "inside the disk"));
  EXPECT_TRUE(mentions(refusal({nested, d[1], scratch / "link"}), "inside the disk"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], in_foreign}), "inside the disk"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], existing.disks[1]}), "another volume"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], existing.home}), "is a VOLUME directory"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], scratch / "absent"}), "no directory"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], scratch / "file"}), "not a directory"));
  EXPECT_TRUE(mentions(refusal({d[0], d[1], ""}), "empty"));
  EXPECT_TRUE(mentions(refusal(d, existing.home), "is a volume already"));
  EXPECT_TRUE(mentions(refusal(d, existing.disks[1]), "not empty"));
  EXPECT_TRUE(mentions(refusal(d, d[1] / "volume"), "would be lost with the disk"));
  EXPECT_TRUE(mentions(refusal(d, scratch / "a/b"), "no directory"));
  EXPECT_EQ(std::pair(fingerprint(scratch.path()), fingerprint(existing.scratch.path())), before);
}

TEST(Create, AFailureHalfwayIsTakenBack) {
  const Scratch scratch;
  FaultyDisks faulty;
  const Paths disks = scratch.make_disks(3);
  // A disk that failed from the start would be refused before there was anything to take back.
  const auto open_directory = [&](const stdfs::path& path) {
    if (stdfs::exists(disks[1] / backend::kLabelNames[0])) faulty.at(disks[2]).sync_error = EIO;
    return faulty.opener()(path);
  };
  const auto before = fingerprint(scratch.path());
  EXPECT_THROW(fs::create_volume(scratch / "volume", disks, codec::Layout::from_spec("rs:2+1"),
                                 {.open_directory = open_directory}),
               Error);
  EXPECT_EQ(faulty.at(disks[2]).sync_error, EIO) << "it got halfway";
  EXPECT_EQ(fingerprint(scratch.path()), before);
}

TEST(Create, ASharedDeviceAndOtherFilesGetWarnings) {
  const Scratch scratch;
  const Paths disks = scratch.make_disks(2);
  write_file(disks[1] / "notes.txt", bytes_of("mine"));
  const auto warnings =
      fs::create_volume(scratch / "volume", disks, codec::Layout::from_spec("mirror:2"));
  ASSERT_EQ(warnings.size(), 2);
  EXPECT_TRUE(mentions(warnings[0], "other files"));
  EXPECT_TRUE(mentions(warnings[1], "share one device"));
  EXPECT_TRUE(same_bytes(read_file(disks[1] / "notes.txt"), bytes_of("mine")));
}

TEST(CapabilityProbe, ADiskThatCannotDoTheJobIsRefusedWithTheReasonAndNothingIsLeft) {
  for (const auto& [fault, reason] :
       {std::pair(&DiskFaults::sync_error, "cannot write and sync a file"),
        {&DiskFaults::rename_error, "cannot rename a file over another"}}) {
    const Scratch scratch;
    FaultyDisks faulty;
    const std::vector<stdfs::path> disks = scratch.make_disks(2);
    faulty.at(disks[1]).*fault = ENOSYS;
    const auto before = fingerprint(scratch.path());
    const Failure failure = Failure::of([&] {
      fs::create_volume(scratch / "volume", disks, codec::Layout::from_spec("mirror:2"),
                        {.open_directory = faulty.opener()});
    });
    EXPECT_TRUE(mentions(failure.message, "disk1 cannot be a disk: it " + std::string(reason)));
    EXPECT_EQ(fingerprint(scratch.path()), before);
  }
}

TEST(Recover, DisksThatAreNotOfOneVolumeAreRefused) {
  TestVolume one("mirror:2");
  const TestVolume other("mirror:2");
  one.close();
  stdfs::copy(one.disks[0], one.scratch / "clone", stdfs::copy_options::recursive);
  const auto refusal = [&](const Paths& disks) {
    return Failure::of([&] { fs::recover_volume(one.scratch / "new", disks); }).message;
  };
  EXPECT_TRUE(mentions(refusal({one.disks[0], other.disks[0]}), "different volumes"));
  EXPECT_TRUE(mentions(refusal({one.disks[0], one.scratch / "clone"}), "same label"));
  EXPECT_TRUE(mentions(refusal({one.scratch.make("bare")}), "none of these"));
  EXPECT_FALSE(stdfs::exists(one.scratch / "new"));
}

TEST(Paths, EverySpellingOfADirectoryHasOneNormalForm) {
  const Scratch scratch;
  const stdfs::path disk = scratch.make("a/disk");
  stdfs::create_directory_symlink(scratch / "a", scratch / "link");
  for (const char* spelling :
       {"a/disk/", "a//disk//", "a/./disk/.", "a/disk/../disk", "link/disk"}) {
    EXPECT_EQ(fs::normal_path(scratch / spelling).native(), disk.native()) << spelling;
  }
  EXPECT_EQ(fs::normal_path(scratch / "link/gone/deeper/"), scratch / "a/gone/deeper");
  EXPECT_EQ(fs::normal_path(scratch / "link"), scratch / "link");
  EXPECT_EQ(fs::normal_path("/"), "/");
  EXPECT_FALSE(fs::is_within("/mnt/disk10", "/mnt/disk1"));
}

}  // namespace
}  // namespace mendfs::testing

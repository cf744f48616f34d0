#include <fstream>
#include <set>
#include <sstream>

#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

using CommandLine = RealMount;

/// By the kernel's account of the CPU, and not by the program's own.
std::string best_kernel_of_this_cpu() {
  std::ifstream cpuinfo("/proc/cpuinfo");
  const std::set<std::string> has{std::istream_iterator<std::string>(cpuinfo), {}};
  if (has.contains("gfni") && has.contains("avx512bw")) return "gfni-avx512";
  if (has.contains("gfni") && has.contains("avx2")) return "gfni-avx2";
  for (const char* name : {"avx512bw", "avx2", "ssse3"}) {
    if (has.contains(name)) return name;
  }
  return has.contains("asimd") ? "neon" : "portable";
}

TEST_F(CommandLine, RelativePathsSpacesAndTrailingSlashesJustWork) {
  for (const char* name : {"disk one", "disk,two", "it's\\three", "new disk", "my mount"}) {
    std::ignore = scratch_.make(name);
  }
  const Outcome created =
      mendfs({"create", "my, vol\\ume/", "disk one/", "./disk,two", "mount/../it's\\three//"});
  ASSERT_TRUE(created.ok());
  EXPECT_TRUE(mentions(created.out, "rs:2+1"));
  EXPECT_TRUE(mentions(created.err, "share one device"));
  ASSERT_TRUE(mendfs({"mount", "my, vol\\ume", "my mount/"}).ok());
  write_file(scratch_ / "my mount/a file", bytes_of("text"));
  EXPECT_TRUE(mentions(mendfs({"map", "my mount/a file"}).out, "disk one"));

  stdfs::remove_all(scratch_ / "it's\\three");
  std::string advised;
  ASSERT_TRUE(eventually([&] {
    const Json commands =
        Json::parse(mendfs({"status", "my mount/", "--json"}).out).at("repair").at("commands");
    advised = commands.empty() ? "" : commands[0];
    return !advised.empty();
  }));
  EXPECT_TRUE(mentions(mendfs({"status", "my mount"}).out, advised));
  advised.replace(advised.find("NEW_DISK"), std::string::npos, "'new disk/'");
  EXPECT_TRUE(run({"bash", "-c", R"(mendfs() { "$0" "$@"; }; )" + advised, MENDFS_PROGRAM}).ok());
  EXPECT_TRUE(mendfs({"unmount", "./my mount/"}).ok());
  EXPECT_TRUE(mendfs({"fsck", "my, vol\\ume/"}).ok());
}

TEST_F(CommandLine, BadInputIsRefusedAndChangesNothing) {
  create("rs:2+1", 3);
  for (const char* name : {"a", "b", "second", "disk0/inner"}) std::ignore = scratch_.make(name);
  const auto before = fingerprint(scratch_.path());
  EXPECT_TRUE(mendfs({"create", "v", "a"}).refused("mirror:1"));
  EXPECT_TRUE(mendfs({"create", "v", "a", "b", "--layout", "lrc:6+2"}).refused("lrc:"));
  EXPECT_TRUE(mendfs({"create", "v", "a", "b", "--layout", ""}).refused("try"));
  EXPECT_TRUE(mendfs({"create", "volume", "a", "b"}).refused("is a volume already"));
  EXPECT_TRUE(mendfs({"mount", "volume", "absent"}).refused("no directory"));
  EXPECT_TRUE(mendfs({"mount", "volume", "."}).refused("overlap"));
  EXPECT_TRUE(mendfs({"mount", "volume", "disk1"}).refused("inside the mount"));
  EXPECT_TRUE(mendfs({"mount", "volume", "disk0/inner"}).refused("inside the disk"));
  EXPECT_TRUE(mendfs({"mount", "volume", "mount", "-o", "grace=soon"}).refused("grace"));
  EXPECT_TRUE(mendfs({"mount", "disk0", "mount"}).refused("is a disk, not a volume"));
  EXPECT_TRUE(mendfs({"status", "a"}).refused("no volume"));
  EXPECT_TRUE(mendfs({"unmount", "mount"}).refused("not a mendfs mount"));
  EXPECT_TRUE(mendfs({"map", "volume/metadata.db"}).refused("not in a mendfs mount"));
  EXPECT_TRUE(mendfs({"dance\x1b[2J"}).refused(R"(no command 'dance\x1b[2J')"));
  EXPECT_EQ(fingerprint(scratch_.path()), before);

  mount();
  stdfs::create_directory(mount_ / "inner");
  EXPECT_TRUE(mendfs({"mount", "volume", "second"}).refused("already"));
  EXPECT_TRUE(mendfs({"mount", "volume", "mount"}).refused("already"));
  EXPECT_TRUE(mendfs({"create", "v", "a", "mount/inner"}).refused("inside the mendfs mount"));
  EXPECT_TRUE(mendfs({"disk", "replace", "volume", "disk0", "mount/inner"})
                  .refused("inside the mendfs mount"));
  EXPECT_TRUE(stdfs::is_empty(mount_ / "inner") && stdfs::is_empty(scratch_ / "a"));
  EXPECT_EQ(status().at("state"), "healthy");
}

TEST_F(CommandLine, FsckExitsAsFsckDoesMountedOrNot) {
  create("rs:2+1", 3);
  mount();
  put("file", 100'000);
  for (const bool mounted : {true, false}) {
    if (!mounted) unmount();
    EXPECT_TRUE(mendfs({"fsck", volume_}).exited(0));
    flip_byte(shards_on(1).at(0), 9000);
    EXPECT_TRUE(mendfs({"fsck", volume_}).exited(4));
    EXPECT_EQ(Json::parse(mendfs({"fsck", volume_, "--json"}).out).at("faults").at(0).at("kind"),
              "shard");
    EXPECT_TRUE(mendfs({"fsck", volume_, "--repair"}).exited(1));
    EXPECT_TRUE(mendfs({"fsck", volume_, "--repair"}).exited(0));
  }
  EXPECT_TRUE(mendfs({"fsck", "absent"}).exited(8));
  EXPECT_TRUE(mendfs({"fsck"}).exited(16));
  EXPECT_TRUE(mendfs({"fsck", volume_, "--frobnicate"}).exited(16));
}

TEST_F(CommandLine, ScrubAndMapNameWhatIsWrongAndNamesStayText) {
  create("rs:2+1", 3);
  mount();
  put("evil\x1b[2J\nname", 5000);
  ASSERT_TRUE(mendfs({"sync", mount_}).ok());
  stdfs::remove(shards_on(2).at(0));
  const Json map = Json::parse(mendfs({"map", "mount/evil\x1b[2J\nname", "--json"}).out);
  const Json& shards = map.at("segments").at(0).at("shards");
  EXPECT_EQ(shards.at(0).at("holds_file"), true);
  EXPECT_EQ(shards.at(2).at("state"), "missing");
  const Outcome mended = mendfs({"scrub", mount_});
  EXPECT_TRUE(mended.ok());
  EXPECT_TRUE(mentions(mended.out, "repaired: shard 2 of segment 1 is missing"));

  for (const std::size_t shard : {1, 2}) {
    flip_byte(shards.at(shard).at("file").get<std::string>(), 5000);
  }
  const Outcome lost = mendfs({"scrub", mount_});
  EXPECT_TRUE(lost.exited(1));
  EXPECT_TRUE(mentions(lost.out, R"(damaged: /evil\x1b[2J\x0aname: bytes 4080-4999)"));
}

TEST_F(CommandLine, StatusNamesTheBestKernelOfThisCpuOrTheOneChosen) {
  create("rs:2+1", 3);
  mount();
  EXPECT_EQ(status().at("kernel"), best_kernel_of_this_cpu());
  EXPECT_TRUE(mentions(mendfs({"status", mount_}).out, "SIMD kernel " + best_kernel_of_this_cpu()));
  remount("kernel=portable");
  EXPECT_EQ(status().at("kernel"), "portable");
}

TEST_F(CommandLine, WatchShowsEachChange) {
  create("rs:2+1", 3);
  mount();
  const char* const script = R"(
      "$0" status mount --watch --json | { read -r first; rm -r disk0; echo "$first"; grep -m1 degraded; })";
  const Outcome watched = run({"bash", "-c", script, MENDFS_PROGRAM});
  std::istringstream lines(watched.out);
  for (const char* state : {"healthy", "degraded"}) {
    std::string line;
    ASSERT_TRUE(std::getline(lines, line)) << watched.err;
    EXPECT_EQ(Json::parse(line).at("state"), state);
  }
}

TEST_F(CommandLine, UnmountKeepsAMountThatIsInUseOrCannotBeSaved) {
  create("rs:2+1", 3);
  mount();
  {
    std::ofstream held(mount_ / "file");
    EXPECT_TRUE(mendfs({"unmount", mount_}).refused("in use"));
    for (const char* name : {"disk0", "disk1"}) {
      stdfs::rename(scratch_ / name, scratch_ / (name + std::string(".away")));
    }
    held << "buffered, or refused";
  }
  ASSERT_TRUE(disk_becomes(1, "missing") && disk_becomes(0, "missing"));
  stdfs::rename(disks_[2], scratch_ / "disk2.away");
  ASSERT_TRUE(disk_becomes(2, "missing"));
  stdfs::rename(mount_ / "file", mount_ / "renamed");
  EXPECT_TRUE(mendfs({"unmount", mount_}).refused("stays mounted"));

  for (const stdfs::path& disk : disks_) stdfs::rename(disk.native() + ".away", disk);
  ASSERT_TRUE(becomes("healthy"));
  remount();
  EXPECT_TRUE(stdfs::exists(mount_ / "renamed"));
}

TEST_F(CommandLine, RecoverBringsBackALostVolumeDirectory) {
  create("lrc:4+2+1", 7);
  mount();
  const Bytes bytes = put("file", kMiB);
  unmount();
  stdfs::remove_all(volume_);
  ASSERT_TRUE(mendfs({"recover", "volume", "disk6", "disk5", "disk4", "disk3", "disk2"}).ok());
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(CommandLine, DisksThatHaveAllMovedAreTakenInByOneCommand) {
  create("rs:2+1", 3);
  mount();
  const Bytes bytes = put("file", kMiB);
  unmount();
  Words words = {"disk", "add", volume_};
  for (const stdfs::path& disk : disks_) {
    stdfs::rename(disk, words.emplace_back(disk.native() + " moved"));
  }
  ASSERT_TRUE(mendfs(words).ok());
  mount();
  EXPECT_EQ(status().at("state"), "healthy");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));

  stdfs::copy(words.back(), scratch_ / "clone", stdfs::copy_options::recursive);
  EXPECT_TRUE(
      mendfs({"disk", "add", mount_, "clone"}).refused("is a clone of the disk " + words.back()));
}

TEST_F(RealMount, AnEncryptedVolumeIsUsedRekeyedAndRecoveredThroughItsCommands) {
  write_file(scratch_ / "key", bytes_of("first passphrase\n"));
  write_file(scratch_ / "next", bytes_of("second passphrase"));
  disks_ = scratch_.make_disks(2);
  EXPECT_TRUE(
      run({"sh", "-c", "\"$0\" create volume disk0 disk1 --encrypt </dev/null", MENDFS_PROGRAM})
          .refused("no terminal"));
  ASSERT_TRUE(
      mendfs({"create", "volume", "disk0", "disk1", "--encrypt", "--key-file", "key"}).ok());
  EXPECT_TRUE(mendfs({"mount", "volume", "mount", "--key-file", "next"}).refused("wrong key"));
  EXPECT_TRUE(mendfs({"fsck", "volume", "--key-file", "next"}).exited(8));

  mount("key_file=key");
  const Bytes bytes = put("file", kMiB);
  EXPECT_EQ(status().at("encrypted"), true);
  EXPECT_TRUE(mentions(run({"cat", "/proc/" + std::to_string(daemon_pid()) + "/limits"}).out,
                       "Max core file size        0                    0 "));
  ASSERT_TRUE(
      mendfs({"key", "change", mount_, "--key-file", "key", "--new-key-file", "next"}).ok());
  unmount();

  stdfs::remove_all(volume_);
  ASSERT_TRUE(mendfs({"recover", "volume", "disk0", "disk1", "--key-file", "next"}).ok());
  mount("key_file=next");
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

TEST_F(CommandLine, OnlyTheOwnerOrRootMayUseTheControlSocket) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to act as other users");
  stdfs::copy_file(MENDFS_PROGRAM, scratch_ / "mendfs");
  const auto as = [&](const char* user, const Words& arguments) {
    Words words = {"setpriv", "--reuid", user, "--regid", user, "--clear-groups", "./mendfs"};
    words.insert(words.end(), arguments.begin(), arguments.end());
    return run(words);
  };
  std::ignore = scratch_.make_disks(2);
  stdfs::permissions(scratch_.path(), stdfs::perms(0755));
  ASSERT_TRUE(run({"chown", "-R", "4001", "."}).ok());
  ASSERT_TRUE(as("4001", {"create", "volume", "disk0", "disk1"}).ok());
  mount();
  put("file", 1000);

  EXPECT_TRUE(as("4001", {"status", "volume"}).ok());
  EXPECT_TRUE(as("4002", {"status", "volume"}).refused("owner"));
  stdfs::permissions(volume_, stdfs::perms::all);
  stdfs::permissions(volume_ / "control.sock", stdfs::perms::all);
  EXPECT_TRUE(as("4002", {"scrub", "volume"}).refused("owner or root")) << "whatever the modes say";

  unmount();
  EXPECT_TRUE(as("4001", {"fsck", "volume"}).ok()) << "what root wrote is still the owner's";
}

}  // namespace
}  // namespace mendfs::testing

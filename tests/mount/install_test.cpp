#include <unistd.h>

#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

class Installed : public RealMount {
 protected:
  void SetUp() override {
    RealMount::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    ASSERT_TRUE(
        run({"cmake", "--install", MENDFS_BUILD, "--component", "program", "--prefix", prefix_})
            .ok());
  }

  const stdfs::path prefix_ = scratch_ / "prefix";
};

TEST_F(Installed, ALineInFstabMountsAVolumeWhoseLastDiskIsLate) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to put a helper where mount(8) looks");
  create("rs:2+1", 3);
  const std::string line = volume_.native() + " " + mount_.native() +
                           " mendfs noatime,nofail,_netdev,x-systemd.after=local-fs.target 0 0\n";
  write_file(scratch_ / "fstab", bytes_of(line));
  stdfs::rename(disks_[2], scratch_ / "late");

  // In a namespace of its own, so that the machine's /sbin stays as it is.
  const std::string script = R"(
      set -e
      mkdir helpers && ln -s "$PWD/prefix/bin/mendfs" helpers/mount.mendfs && mount --bind helpers /sbin
      mount -a -T fstab 2>&1 | { head -n 1; mv late disk2; cat; }
      trap 'prefix/bin/mendfs unmount mount' EXIT
      prefix/bin/mendfs status mount --check
      mount -a -T fstab
      findmnt -n -o OPTIONS mount)";
  const Outcome outcome = run({"unshare", "--mount", "bash", "-o", "pipefail", "-c", script});
  EXPECT_TRUE(outcome.ok());
  EXPECT_TRUE(mentions(outcome.out, "waiting for disk " + disks_[2].native()));
  EXPECT_TRUE(mentions(outcome.out, "OK: healthy"));
  EXPECT_TRUE(mentions(outcome.out, "noatime"));
}

TEST_F(Installed, TheHelpersTakeWhatMountAndFsckPassAndExitAsTheyExpect) {
  create("rs:2+1", 3);
  const std::string mounter = prefix_ / "sbin/mount.mendfs";
  const std::string checker = prefix_ / "sbin/fsck.mendfs";
  EXPECT_TRUE(run({mounter, volume_}).exited(1));
  EXPECT_TRUE(run({mounter, scratch_ / "nothing", mount_, "-o", "wait=0"}).exited(32));
  EXPECT_TRUE(run({mounter, volume_, mount_, "-fv"}).ok());
  EXPECT_TRUE(status().at("mount_point").is_null());
  ASSERT_TRUE(run({mounter, volume_, mount_, "-sn", "-o", "rw,user,comment=x"}).ok());
  put("file", kMiB);
  unmount();

  flip_byte(shards_on(0).at(0), 10'000);
  EXPECT_TRUE(run({checker, "-a", "-C0", volume_}).exited(0));
  EXPECT_TRUE(run({checker, "-n", volume_}).exited(4));
  EXPECT_TRUE(run({checker, "-y", volume_}).exited(1));
  EXPECT_TRUE(run({checker, "-z", volume_}).exited(16));
}

TEST_F(Installed, ThereAreManualPagesAUnitAndCompletion) {
  EXPECT_TRUE(mentions(run({"zcat", prefix_ / "share/man/man1/mendfs.1.gz"}).out,
                       "mendfs disk replace VOLUME"));
  for (const char* file : {"share/man/man8/mount.mendfs.8.gz", "share/man/man8/fsck.mendfs.8.gz",
                           "lib/systemd/system/mendfs@.service"}) {
    EXPECT_GT(stdfs::file_size(prefix_ / file), 100) << file;
  }
  const auto completions = [&](const std::string& line) {
    return run({"bash", "-c",
                ". prefix/share/bash-completion/completions/mendfs; "
                "COMP_WORDS=(prefix/bin/mendfs " +
                    line +
                    "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _mendfs; echo ${COMPREPLY[*]}"})
        .out;
  };
  EXPECT_EQ(completions("re"), "recover rebalance\n");
  EXPECT_EQ(completions("disk re"), "replace remove\n");
  EXPECT_EQ(completions("status /tank --c"), "--check\n");
  EXPECT_EQ(completions("mount a b -o ro,gr"), "ro,grace=\n");
}

TEST_F(Installed, ThePackageHasTheSameAndDependsOnWhatTheProgramNeeds) {
  ASSERT_TRUE(run({"cpack", "--config", stdfs::path(MENDFS_BUILD) / "CPackConfig.cmake", "-B",
                   scratch_ / "out", "-D", "CPACK_DEBIAN_FILE_NAME=mendfs.deb"})
                  .ok());
  const std::string depends = run({"dpkg-deb", "--field", "out/mendfs.deb", "Depends"}).out;
  for (const char* package : {"fuse3,", "libfuse3-", "libsqlite3-0", "libssl3", "libxxhash0"}) {
    EXPECT_TRUE(mentions(depends, package));
  }
  ASSERT_TRUE(run({"dpkg-deb", "--extract", "out/mendfs.deb", "root"}).ok());
  const auto names_in = [&](const stdfs::path& top) {
    return run({"sh", "-c", "cd \"$0\" && find . | sort", top}).out;
  };
  EXPECT_EQ(names_in(scratch_ / "root/usr"), names_in(prefix_));
}

}  // namespace

}  // namespace mendfs::testing

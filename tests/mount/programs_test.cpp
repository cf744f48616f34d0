#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

class Programs : public Posix {
 protected:
  /// A tree in the mount with one of everything. Other file systems may not take it all.
  void plant() {
    ASSERT_TRUE(shell(R"sh(cp -R /usr/include/linux/netfilter tree; cd tree
        ln xt_mark.h hard; ln -s nowhere soft; mkfifo pipe; truncate -s 40M sparse; echo end >>sparse
        echo odd >$'\xff\n"\' odd'; touch "$(printf 'x%.0s' {1..255})"; chmod 2750 ipset
        setfattr -n user.note -v 0x00ff hard; setfacl -m u:1234:rw sparse; setfacl -dm g:99:rx ipset
        touch -d '2001-02-03 04:05:06.123456789' xt_bpf.h)sh")
                    .ok());
  }

  /// Everything about a tree but its inode numbers and its times of access and change.
  std::string describe(const std::string& tree) {
    const Outcome outcome = shell("cd " + tree + R"(
        find . -printf '%p %y %m %n %s %U %G %T@ %l\n' | sort
        find . -print0 | sort -z | xargs -0 getfattr -hdm - -e hex
        find . -type f -print0 | sort -z | xargs -0 cksum)");
    EXPECT_TRUE(outcome.ok());
    return outcome.out;
  }

  void expect_faithful_copy(const std::string& script) {
    plant();
    ASSERT_TRUE(shell(script).ok());
    remount();
    EXPECT_EQ(describe("copy"), describe("tree"));
    EXPECT_TRUE(mentions(describe("copy"), "user.note=0x00ff"));
    EXPECT_LT(examine("copy/sparse").st_blocks, 100);
  }
};

TEST_F(Programs, RsyncCopiesATreeFaithfullyAndThenFindsNothingToDo) {
  expect_faithful_copy("rsync -aHAXS -@-1 tree/ copy");
  const Outcome again = shell("rsync -aHAXS -@-1 --checksum --itemize-changes tree/ copy");
  EXPECT_TRUE(again.ok());
  EXPECT_EQ(again.out, "");
}

TEST_F(Programs, TarCopiesATreeFaithfully) {
  expect_faithful_copy(
      "mkdir copy; tar -C tree -cS --posix --acls --xattrs . | tar -C copy -xp --acls --xattrs");
}

TEST_F(Programs, CpCopiesATreeFaithfully) { expect_faithful_copy("cp -a tree copy"); }

TEST_F(Programs, GitCommitsPacksAndClones) {
  const std::string git = "export HOME=$PWD GIT_CONFIG_NOSYSTEM=1; unset \"${!GIT_DIR@}\"; ";
  ASSERT_TRUE(
      shell(
          git +
          R"(git config --global user.name test; git config --global user.email test@example.invalid
      cp -R /usr/include/linux/netfilter work; cd work; git init -q; git add .; git commit -qm first
      for i in 1 2 3; do sed -i "1i $i" xt_*.h; git commit -qam "$i"; done
      git gc -q; git clone -q . ../clone; git -C ../clone checkout -q HEAD~3)")
          .ok());
  remount();
  EXPECT_TRUE(
      shell(git + "git -C work fsck --strict; diff -r -x .git clone /usr/include/linux/netfilter")
          .ok());
  EXPECT_EQ(shell(git + "git -C work status --porcelain; git -C work rev-list --count HEAD").out,
            "4\n");
}

TEST_F(Programs, SqliteTakesTwoWritersAtOnceInEachJournalMode) {
  for (const std::string mode : {"wal", "delete"}) {
    ASSERT_TRUE(shell("mode=" + mode + R"sh(
        sqlite3 $mode.db "PRAGMA journal_mode = $mode; CREATE TABLE t(n, b)"
        writer() {
          for i in {1..40}; do echo "INSERT INTO t VALUES ($i, randomblob(9000));"; done |
            sqlite3 -bail -cmd '.timeout 60000' -cmd 'PRAGMA mmap_size = 9000000' $mode.db
        }
        writer & writer; wait $!
        sqlite3 $mode.db 'DELETE FROM t WHERE n > 10; VACUUM')sh")
                    .ok());
    remount();
    EXPECT_EQ(shell("sqlite3 " + mode + ".db 'PRAGMA integrity_check; SELECT sum(n) FROM t'").out,
              "ok\n110\n");
  }
}

}  // namespace
}  // namespace mendfs::testing

#include <sys/xattr.h>

#include "tests/mount/posix.h"

namespace mendfs::testing {
namespace {

int error_of(ssize_t result) { return result < 0 ? errno : 0; }

TEST_F(Posix, ExtendedAttributesAreAnyBytesAndSurviveARemount) {
  put("file", 1);
  const stdfs::path file = mount_ / "file";
  const std::string odd = "user.\xff'\n" + std::string(247, 'x');
  const Bytes value = random_bytes(65'536, 1);
  const timespec before = examine("file").st_ctim;
  ASSERT_EQ(::setxattr(file.c_str(), odd.c_str(), value.data(), value.size(), XATTR_CREATE), 0);
  ASSERT_EQ(::setxattr(file.c_str(), "user.empty", "", 0, 0), 0);
  EXPECT_NE(examine("file").st_ctim.tv_nsec, before.tv_nsec);

  remount();
  Bytes read(value.size());
  EXPECT_EQ(::getxattr(file.c_str(), odd.c_str(), nullptr, 0), value.size());
  EXPECT_EQ(::getxattr(file.c_str(), odd.c_str(), read.data(), read.size()), value.size());
  EXPECT_TRUE(same_bytes(read, value));
  EXPECT_EQ(::getxattr(file.c_str(), "user.empty", read.data(), read.size()), 0);
  EXPECT_EQ(::listxattr(file.c_str(), nullptr, 0), odd.size() + 1 + sizeof "user.empty");

  EXPECT_EQ(error_of(::getxattr(file.c_str(), odd.c_str(), read.data(), 10)), ERANGE);
  EXPECT_EQ(error_of(::setxattr(file.c_str(), "user.empty", "", 0, XATTR_CREATE)), EEXIST);
  EXPECT_EQ(error_of(::setxattr(file.c_str(), "user.absent", "", 0, XATTR_REPLACE)), ENODATA);
  EXPECT_EQ(error_of(::setxattr(file.c_str(), "other.name", "", 0, 0)), EOPNOTSUPP);
  EXPECT_EQ(error_of(::removexattr(file.c_str(), "user.empty")), 0);
  EXPECT_EQ(error_of(::removexattr(file.c_str(), "user.empty")), ENODATA);

  int count = 1;
  while (::setxattr(file.c_str(), ("user." + std::to_string(count)).c_str(), value.data(),
                    value.size(), 0) == 0) {
    ASSERT_LT(++count, 100);
  }
  EXPECT_EQ(std::pair(errno, count), std::pair(ENOSPC, 16));
  stdfs::remove(file);
  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
}

TEST_F(Posix, AclsAreInheritedAndStayInStepWithTheMode) {
  ASSERT_TRUE(shell(R"(umask 077; mkdir plain team; touch plain/file
      setfacl -d -m u::rwx,u:1234:rwx,g::r-x,o::r-x team; mkdir team/inner; touch team/inner/file)")
                  .ok());
  remount();
  EXPECT_EQ(examine("plain/file").st_mode & 0777, 0600U);
  EXPECT_EQ(examine("team/inner").st_mode & 0777, 0775U) << "a default ACL overrides the umask";
  const auto acl = [&] { return shell("getfacl -cnE team/inner/file | xargs").out; };
  EXPECT_EQ(acl(), "user::rw- user:1234:rwx group::r-x mask::rw- other::r--\n");

  ASSERT_TRUE(shell("chmod 710 team/inner/file").ok());
  EXPECT_EQ(acl(), "user::rwx user:1234:rwx group::r-x mask::--x other::---\n");
  ASSERT_TRUE(shell("setfacl --set u::r,g::w,o::x team/inner/file; setfacl -k plain").ok());
  EXPECT_EQ(examine("team/inner/file").st_mode & 0777, 0421U);
  EXPECT_EQ(::listxattr((mount_ / "team/inner/file").c_str(), nullptr, 0), 0);
}

TEST_F(Posix, WithAllowOtherUsersGetExactlyWhatModesAndAclsGiveThem) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to act as other users");
  stdfs::permissions(scratch_.path(), stdfs::perms::others_exec, stdfs::perm_options::add);
  const auto as = [&](const std::string& user, const std::string& script) {
    return run({"setpriv", "--reuid", user, "--regid", user, "--clear-groups", "sh", "-ec",
                "cd mount; " + script});
  };
  EXPECT_FALSE(as("1234", "true").ok());
  remount("allow_other,suid");
  ASSERT_TRUE(
      shell(R"(echo secret | tee granted denied tool >mine; chmod 600 granted; chmod 644 denied
      setfacl -m u:1234:r granted; setfacl -m u:1234:- denied; chmod 6777 tool
      chown 1234:99 mine; chmod 2755 mine; setfattr -n trusted.x -v 1 mine
      mkdir -m 1777 sticky; mkdir -m 2777 shared; chgrp 99 shared; touch sticky/roots)")
          .ok());

  EXPECT_EQ(as("1234", "cat granted").out, "secret\n");
  EXPECT_TRUE(as("1235", "cat granted").refused("denied"));
  EXPECT_TRUE(as("1234", "echo >>granted").refused("denied"));
  EXPECT_TRUE(as("1234", "cat denied").refused("Permission denied"));
  EXPECT_TRUE(as("1235", "cat denied").ok());
  EXPECT_TRUE(as("1234", "setfacl -m u:1234:rw granted").refused("not permitted"));
  EXPECT_TRUE(as("1234", "setfattr -n user.x granted").refused("denied"));
  EXPECT_TRUE(as("1234", "rm -f sticky/roots").refused("not permitted"));
  const Outcome listed = as("1234", "getfattr -m - mine");
  EXPECT_TRUE(listed.ok());
  EXPECT_EQ(listed.out, "");

  ASSERT_TRUE(as("1234", "echo >>tool; setfacl -m u:5:r mine; mkdir shared/new").ok());
  EXPECT_EQ(examine("tool").st_mode & 07777, 0777U) << "a write clears setuid and setgid";
  EXPECT_EQ(examine("mine").st_mode & 07777, 0755U) << "so does an ACL set from outside the group";
  const struct stat made = examine("shared/new");
  EXPECT_EQ(std::tuple(made.st_uid, made.st_gid, made.st_mode & S_ISGID),
            std::tuple(1234U, 99U, unsigned{S_ISGID}));
}

TEST_F(Posix, EveryChangeByAUserTakesAFilesPrivilegesAwayEvenAfterEarlierWrites) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to act as other users");
  stdfs::permissions(scratch_.path(), stdfs::perms::others_exec, stdfs::perm_options::add);
  remount("allow_other,suid");
  const std::string as_user = "setpriv --reuid 1234 --regid 1234 --clear-groups ";
  // CAP_NET_RAW, as setcap stores it. The first write lets the kernel note that there is none yet.
  const std::string prepare =
      "rm -f tool; echo old >tool; echo more >>tool; chmod 6777 tool; setfattr -n "
      "security.capability -v 0x0100000200200000000000000000000000000000 tool; ";
  const auto has_capability = [&] {
    return ::getxattr((mount_ / "tool").c_str(), "security.capability", nullptr, 0) > 0;
  };
  for (const std::string& change :
       {as_user + "sh -c 'echo >>tool'", as_user + "truncate -s 1 tool",
        as_user + "sh -c ': >tool'", as_user + "fallocate -l 9000 tool",
        "echo new >other; " + as_user + "cp other tool", std::string("chown 5 tool"),
        as_user + "dd if=/dev/zero of=tool bs=4k count=1 oflag=direct conv=notrunc"}) {
    ASSERT_TRUE(shell(prepare + change).ok()) << change;
    EXPECT_EQ(examine("tool").st_mode & 07777, 0777U) << change;
    EXPECT_FALSE(has_capability()) << change;
  }
  ASSERT_TRUE(shell(prepare + "touch tool; ln -f tool link").ok());
  EXPECT_TRUE(has_capability());
  ASSERT_TRUE(shell("setfattr -x security.capability tool; echo >>tool; truncate -s 1 tool").ok());
  ASSERT_TRUE(shell(as_user + "chown : tool || true").ok());
  EXPECT_EQ(examine("tool").st_mode & 07777, 06777U)
      << "root keeps them, and a stranger cannot take them";
}

TEST_F(Posix, AFileHandleOutlivesARemountAndGoesStaleWithItsFile) {
  MENDFS_NEEDS(::geteuid() == 0, "root, to open by handle");
  stdfs::create_directories(mount_ / "a/b");
  const Bytes bytes = put("a/b/file", 100);
  const auto handle_of = [&](const char* name) {
    std::vector<std::uint32_t> words(2 + MAX_HANDLE_SZ / 4);
    words[0] = MAX_HANDLE_SZ;
    int mount_id = 0;
    EXPECT_EQ(::name_to_handle_at(AT_FDCWD, (mount_ / name).c_str(),
                                  reinterpret_cast<file_handle*>(words.data()), &mount_id, 0),
              0);
    return words;
  };
  const auto path_of = [&](std::vector<std::uint32_t> words,
                           const std::function<void(const stdfs::path&)>& use) {
    const Descriptor root = open(".", O_RDONLY);
    const Descriptor file(
        ::open_by_handle_at(root.get(), reinterpret_cast<file_handle*>(words.data()), O_RDONLY));
    if (!file) return errno;
    use("/proc/self/fd/" + std::to_string(file.get()));
    return 0;
  };
  const auto file = handle_of("a/b/file");
  const auto directory = handle_of("a/b");

  remount();
  EXPECT_EQ(
      path_of(file,
              [&](const stdfs::path& path) { EXPECT_TRUE(same_bytes(read_file(path), bytes)); }),
      0);
  EXPECT_EQ(path_of(directory,
                    [&](const stdfs::path& path) {
                      EXPECT_EQ(stdfs::read_symlink(path), mount_ / "a/b");
                    }),
            0);
  stdfs::remove(mount_ / "a/b/file");
  put("a/b/file", 100);
  remount();
  EXPECT_EQ(path_of(file, [](const stdfs::path&) {}), ESTALE);
}

TEST_F(Posix, AccessTimesMoveAsTheMountOptionsSay) {
  put("file", 100);
  const auto after_reading = [&](const std::string& options) {
    remount(options);
    std::ignore = read_file(mount_ / "file");
    const timespec time = examine("file").st_atim;
    return std::pair(time.tv_sec, time.tv_nsec);
  };
  const auto made = after_reading("noatime");
  EXPECT_EQ(after_reading("ro"), made);
  const auto first = after_reading("defaults");
  EXPECT_GT(first, made);
  EXPECT_EQ(after_reading("relatime"), first);
  EXPECT_GT(after_reading("strictatime"), first);
}

}  // namespace
}  // namespace mendfs::testing

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

constexpr const char* kSftpServer = "/usr/lib/openssh/sftp-server";

/// With `link` as its standard input and output.
pid_t spawn_on(const Descriptor& link, const Words& words) {
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO}) {
    ::posix_spawn_file_actions_adddup2(&actions, link.get(), stream);
  }
  return spawn(words, actions);
}

/// Both ends of a TCP connection on loopback. Nothing is left listening.
std::pair<Descriptor, Descriptor> loopback_connection() {
  const Descriptor listener(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  Descriptor client(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* const any = reinterpret_cast<sockaddr*>(&address);
  if (::bind(listener.get(), any, size) != 0 || ::listen(listener.get(), 1) != 0 ||
      ::getsockname(listener.get(), any, &size) != 0 || ::connect(client.get(), any, size) != 0) {
    throw Error::from_errno("cannot connect on loopback");
  }
  Descriptor server(::accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
  for (const int end : {client.get(), server.get()}) {
    const int on = 1;
    ::setsockopt(end, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }
  return {std::move(client), std::move(server)};
}

/// An SFTP server of its own for one directory, and the sshfs that mounts it.
class Share {
 public:
  Share(const stdfs::path& source, stdfs::path mount_point) : mount_point_(std::move(mount_point)) {
    const auto [client, server] = loopback_connection();
    server_ = spawn_on(server, {kSftpServer});
    sshfs_ = spawn_on(
        client, {"sshfs", "-f", "-o", "passive", "loopback:" + source.native(), mount_point_});
    struct stat below{};
    ::stat(mount_point_.parent_path().c_str(), &below);
    EXPECT_TRUE(eventually([&] {
      struct stat top{};
      return ::stat(mount_point_.c_str(), &top) == 0 && top.st_dev != below.st_dev;
    }));
  }
  Share(const Share&) = delete;
  Share& operator=(const Share&) = delete;

  ~Share() {
    for (const pid_t child : {server_, sshfs_}) {
      ::kill(child, SIGKILL);
      ::waitpid(child, nullptr, 0);
    }
    ::waitpid(spawn_on(Descriptor(::open("/dev/null", O_RDWR | O_CLOEXEC)),
                       {"fusermount3", "-quz", mount_point_}),
              nullptr, 0);
  }

  void signal_server(int signal) const { ::kill(server_, signal); }

 private:
  stdfs::path mount_point_;
  pid_t server_ = 0;
  pid_t sshfs_ = 0;
};

class OtherMachines : public RealMount {
 protected:
  void SetUp() override {
    RealMount::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    MENDFS_NEEDS(stdfs::exists(kSftpServer) && stdfs::exists("/usr/bin/sshfs"),
                 "sshfs and openssh-sftp-server");
  }

  void TearDown() override {
    mendfs({"unmount", "--force", mount_});
    shares_.clear();
    RealMount::TearDown();
  }

  void serve(const std::string& name) {
    stdfs::create_directories(scratch_ / "served" / name);
    stdfs::create_directories(scratch_ / name);
    shares_.erase(name);
    shares_.try_emplace(name, scratch_ / "served" / name, scratch_ / name);
  }

  std::map<std::string, Share> shares_;
};

TEST_F(OtherMachines, AServerThatStopsDiesAndComesBackCostsReadersNothingAndTheVolumeHeals) {
  for (const char* name : {"disk0", "disk1", "disk2", "disk3", "disk4"}) serve(name);
  create("ledc:5@0-3/7@1-6", 12);
  mount();
  const Bytes bytes = put("file", 48 * kMiB);
  remount("timeout=2s");

  Bytes read(bytes.size());
  std::ifstream in(mount_ / "file", std::ios::binary);
  const auto read_on = [&](std::size_t from, std::size_t to) {
    return in
        .read(reinterpret_cast<char*>(&read[from * kMiB]),
              static_cast<std::streamsize>((to - from) * kMiB))
        .good();
  };
  EXPECT_TRUE(read_on(0, 1));
  shares_.at("disk0").signal_server(SIGSTOP);
  EXPECT_TRUE(read_on(1, 40));
  const Bytes while_stopped = put("while stopped", kMiB);
  EXPECT_TRUE(disk_becomes(0, "failed"));
  shares_.at("disk0").signal_server(SIGKILL);
  EXPECT_TRUE(read_on(40, 48));
  in.close();
  EXPECT_TRUE(same_bytes(read, bytes));
  EXPECT_EQ(status().at("state"), "degraded");

  // It comes back without one of its shards.
  stdfs::remove(files_below(scratch_ / "served/disk0/mendfs.data").at(0));
  serve("disk0");
  ASSERT_TRUE(disk_becomes(0, "online"));
  EXPECT_TRUE(eventually([&] { return status().at("repair").at("shards_rebuilt") > 0; }));
  EXPECT_TRUE(becomes("healthy"));
  EXPECT_TRUE(same_bytes(read_file(mount_ / "while stopped"), while_stopped));
  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
}

TEST_F(OtherMachines, TheVolumeDirectoryIsRefusedThere) {
  serve("share");
  EXPECT_TRUE(mendfs({"create", "share/volume", scratch_.make("disk"), "--layout", "mirror:1"})
                  .refused("is on a network file system (fuse.sshfs)"));
  EXPECT_TRUE(stdfs::is_empty(scratch_ / "disk"));
}

TEST_F(RealMount, ExfatAndNtfsDisksServeAndAreRepaired) {
  MENDFS_NEEDS(::geteuid() == 0, "root, for loop devices");
  for (const auto& [name, format, type] :
       {std::tuple<std::string, Words, std::string>("disk0", {"mkfs.exfat"}, "exfat-fuse"),
        {"disk1", {"mkfs.ntfs", "-fF"}, "ntfs-3g"}}) {
    write_file(scratch_ / (name + ".image"), {});
    stdfs::resize_file(scratch_ / (name + ".image"), 128 * kMiB);
    Words words = format;
    words.push_back(name + ".image");
    ASSERT_TRUE(run(words).ok());
    ASSERT_TRUE(
        run({"mount", "-t", type, "-o", "loop", name + ".image", scratch_.make(name)}).ok());
  }
  create("rs:2+1", 3);
  mount();
  const Bytes bytes = put("file", 5 * kMiB);
  for (const std::size_t disk : {0, 1}) {
    flip_byte(shards_on(disk).at(0), 10'000);
    EXPECT_TRUE(mentions(mendfs({"scrub", mount_}).out, "1 fault repaired"));
  }
  unmount();
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  stdfs::remove_all(disks_[2]);
  mount();
  EXPECT_TRUE(same_bytes(read_file(mount_ / "file"), bytes));
}

}  // namespace

}  // namespace mendfs::testing

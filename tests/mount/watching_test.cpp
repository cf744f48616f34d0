#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <iterator>
#include <set>
#include <sstream>

#include "backend/base/descriptor.h"
#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

class Watching : public RealMount {
 protected:
  Watching() {
    const Descriptor probe(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    socklen_t size = sizeof address_;
    EXPECT_EQ(::bind(probe.get(), any_address(), size), 0);
    ::getsockname(probe.get(), any_address(), &size);
  }

  sockaddr* any_address() { return reinterpret_cast<sockaddr*>(&address_); }
  [[nodiscard]] std::string port() const { return std::to_string(ntohs(address_.sin_port)); }

  Descriptor send(const std::string& bytes) {
    Descriptor link(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    EXPECT_EQ(::connect(link.get(), any_address(), sizeof address_), 0);
    ::send(link.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    return link;
  }

  /// All that comes before the server hangs up.
  static std::string answer_on(const Descriptor& link) {
    std::string all;
    std::array<char, 4096> piece{};
    for (ssize_t got = 1; got > 0; all.append(piece.data(), std::max<ssize_t>(got, 0))) {
      got = ::read(link.get(), piece.data(), piece.size());
    }
    return all;
  }

  std::string get(const std::string& path, const std::string& host = "localhost") {
    return answer_on(send("GET " + path + " HTTP/1.1\r\nHost: " + host + "\r\n\r\n"));
  }

  Json served_status() {
    const std::string answer = get("/status.json");
    return Json::parse(answer.substr(answer.find("\r\n\r\n")));
  }

  /// The addresses of the daemon's listening TCP sockets, as the kernel spells them.
  Words listeners() {
    const std::string proc = "/proc/" + std::to_string(daemon_pid());
    std::set<std::string> sockets;
    for (const auto& fd : stdfs::directory_iterator(proc + "/fd")) {
      std::error_code closed;
      sockets.insert(stdfs::read_symlink(fd, closed));
    }
    Words found;
    std::istringstream table(run({"cat", proc + "/net/tcp", proc + "/net/tcp6"}).out);
    for (std::string line; std::getline(table, line);) {
      std::istringstream cells(line);
      const Words row{std::istream_iterator<std::string>(cells), {}};
      if (row.at(3) == "0A" && sockets.contains("socket:[" + row.at(9) + "]")) {
        found.push_back(row[1].substr(0, row[1].find(':')));
      }
    }
    return found;
  }

  sockaddr_in address_{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
};

TEST_F(Watching, NothingListensUnlessAskedAndThenOnLoopbackForItsOwnHostAlone) {
  create("mirror:2", 2);
  mount();
  EXPECT_EQ(listeners(), Words{});
  remount("http=" + port() + ",http_host=nas.example");
  EXPECT_EQ(listeners(), Words{"0100007F"});

  const Descriptor slow = send("GET / HTTP/1.1\r\nHo");
  for (const std::string& host :
       Words{"localhost", "127.0.0.1:" + port(), "[::1]:80", "NAS.example"}) {
    EXPECT_TRUE(get("/", host).starts_with("HTTP/1.1 200")) << host;
  }
  for (const char* host :
       {"evil.example", "localhost.evil.example", "localhost:80@evil.example", "192.0.2.1", ""}) {
    EXPECT_TRUE(get("/status.json", host).starts_with("HTTP/1.1 403")) << host;
  }
  EXPECT_TRUE(get("/../metadata.db").starts_with("HTTP/1.1 404"));
  EXPECT_TRUE(
      answer_on(send("DELETE / HTTP/1.1\r\nHost: localhost\r\n\r\n")).starts_with("HTTP/1.1 405"));
  EXPECT_EQ(get("/" + std::string(20'000, 'a')), "");
  EXPECT_EQ(
      answer_on(send("POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999\r\n\r\n")),
      "");
  EXPECT_EQ(answer_on(slow), "");

  std::vector<Descriptor> idle;
  for (int i = 0; i < 100; ++i) idle.push_back(send(""));
  EXPECT_EQ(served_status().at("state"), "healthy");
}

TEST_F(Watching, AnOddDiskNameStaysTextInTheMetricsAndTheStatus) {
  const stdfs::path odd = scratch_.make("a\"b\\c\n<i>\xff");
  ASSERT_TRUE(mendfs({"create", volume_, odd, scratch_.make("plain")}).ok());
  mount("http=" + port());
  EXPECT_TRUE(mentions(get("/metrics"), R"(/a\"b\\c\\x0a<i>\\xff",id="1",state="online"} 1)"));
  EXPECT_TRUE(served_status().at("disks").at(0).at("path").get<std::string>().ends_with(
      "a\"b\\c\n<i>\\xff"));
  const std::string script = get("/page.js");
  EXPECT_TRUE(script.starts_with("HTTP/1.1 200"));
  EXPECT_EQ(script.find("innerHTML"), std::string::npos);
}

TEST_F(Watching, ARepairCanBePausedAndThrottledAndShowsWhichDisksItReads) {
  create("lrc:4+2+1", 7);
  mount("http=" + port());
  put("file", 12 * kMiB);
  unmount();
  stdfs::remove(shards_on(0).at(0));
  mount("http=" + port() + ",repair_rate=1k");
  const auto uses = [&] {
    std::string letters;
    const Json now = served_status();
    for (const Json& disk : now.at("disks")) {
      letters += disk.at("repair").is_null() ? '-' : disk.at("repair").get<std::string>()[0];
    }
    return letters;
  };
  EXPECT_TRUE(eventually([&] { return uses() == "wr--r--"; })) << uses();
  EXPECT_EQ(served_status().at("repair").at("state"), "running");

  ASSERT_TRUE(mendfs({"pace", mount_, "repair", "--pause"}).ok());
  EXPECT_TRUE(eventually(
      [&] { return status().at("repair").at("state") == "paused" && uses() == "-------"; }));
  ASSERT_TRUE(mendfs({"pace", mount_, "repair", "--rate", "0"}).ok());
  EXPECT_TRUE(mendfs({"status", mount_, "--check"}).exited(1));
  ASSERT_TRUE(mendfs({"pace", mount_, "repair", "--resume"}).ok());
  EXPECT_TRUE(becomes("healthy"));
  EXPECT_TRUE(mendfs({"status", mount_, "--check"}).exited(0));
}

TEST_F(Watching, TheScrubberCanBePausedAndWhatItFindsIsRememberedUntilItIsCleared) {
  create("rs:2+1", 3);
  mount("scrub_interval=1s");
  ASSERT_TRUE(mendfs({"pace", mount_, "scrub", "--pause"}).ok());
  put("file", kMiB);
  flip_byte(shards_on(1).at(0), 10'000);
  EXPECT_EQ(status().at("scrub").at("state"), "paused");
  ASSERT_TRUE(mendfs({"pace", mount_, "scrub", "--resume", "--rate", "10M"}).ok());
  EXPECT_EQ(status().at("scrub").at("bytes_per_second"), 10 * kMiB);
  EXPECT_TRUE(eventually([&] { return status().at("repair").at("shards_rebuilt") == 1; }));

  unmount();
  EXPECT_EQ(status().at("disks").at(1).at("bad_shards"), 1);
  EXPECT_TRUE(
      mentions(mendfs({"status", volume_}).out, "disk1 has had 0 I/O errors and 1 bad shard"));
  ASSERT_TRUE(mendfs({"disk", "clear", volume_, disks_[1]}).ok());
  EXPECT_EQ(status().at("disks").at(1).at("bad_shards"), 0);
}

TEST_F(Watching, AProgramHearsOfFailedDisksFinishedRepairsAndLostDataWithNoShellBetween) {
  const stdfs::path hook = scratch_ / "hook $(x);";
  write_file(hook, bytes_of("#!/bin/sh\nprintf '%s|%s\\n' \"$1\" \"$3\" >>\"$2/../events\"\n"));
  stdfs::permissions(hook, stdfs::perms::owner_all);
  write_file(scratch_ / "events", {});
  const auto hears = [&](const std::string& line) {
    return eventually([&] { return run({"cat", "events"}).out.find(line) != std::string::npos; });
  };
  disks_ = {scratch_.make("`one` $HOME"), scratch_.make("two")};
  ASSERT_TRUE(mendfs({"create", volume_, disks_[0], disks_[1]}).ok());
  EXPECT_TRUE(mendfs({"mount", volume_, mount_, "-o", "on_event=echo hello"})
                  .refused("the absolute path of a program"));
  mount("on_event=" + hook.native());

  stdfs::rename(disks_[0], scratch_ / "away");
  EXPECT_TRUE(hears("disk-failed|" + disks_[0].native() + "\n"));
  put("file", 100'000);
  stdfs::rename(scratch_ / "away", disks_[0]);
  EXPECT_TRUE(hears("disk-returned|"));
  EXPECT_TRUE(hears("repair-finished|rebuilt 1 shard"));

  for (const stdfs::path& disk : disks_) flip_byte(files_below(disk / "mendfs.data").at(0), 10'000);
  EXPECT_TRUE(mendfs({"scrub", mount_}).exited(1));
  EXPECT_TRUE(hears("data-lost|1 segment"));
  EXPECT_TRUE(mendfs({"status", mount_, "--check"}).exited(2));
  EXPECT_TRUE(mendfs({"status", scratch_ / "nothing", "--check"}).exited(2));
}

}  // namespace

}  // namespace mendfs::testing

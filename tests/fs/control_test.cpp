#include <nlohmann/json.hpp>

#include "fs/control/service.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using fs::Channel;
using fs::Json;

class Control : public ::testing::Test {
 protected:
  Json call(const Json& request) const {
    Channel channel = Channel::connect(volume_.home).value();
    return fs::call(channel, request, keep_going).value();
  }

  TestVolume volume_{"rs:2+1"};
  fs::Service service_{*volume_, std::nullopt};
  fs::Server server_{volume_.home, std::bind_front(&fs::Service::handle, &service_)};
};

TEST_F(Control, NonsenseGetsAnErrorAndTheServerGoesOn) {
  for (const std::string& line :
       {std::string(), std::string("\xff\xfe"), std::string("[]"), std::string(60'000, '['),
        std::string(200'000, ' '), std::string("{}"), std::string(R"({"command": 7})"),
        std::string(R"({"command": "dance"})"), std::string(R"({"command": "map", "inode": 999})"),
        std::string(R"({"command": "replace", "old": "2f", "new": "zz"})")}) {
    Channel channel = Channel::connect(volume_.home).value();
    channel.send(line);
    EXPECT_TRUE(
        mentions(channel.receive(kMiB, std::chrono::minutes(1)).value_or(""), R"({"error":)"))
        << line.substr(0, 50);
  }
  EXPECT_EQ(call({{"command", "status"}}).at("state"), "healthy");
}

TEST_F(Control, AClientThatSaysNothingHoldsUpNoOther) {
  const Channel silent = Channel::connect(volume_.home).value();
  EXPECT_EQ(call({{"command", "status"}}).at("disks").size(), 3);
}

TEST_F(Control, WithNoSpareStatusSaysThatRepairWaitsAndGivesTheCommand) {
  volume_.put("file", 1000);
  volume_.pull(1);
  const Json status = call({{"command", "status"}});
  EXPECT_EQ(status.at("state"), "degraded");
  EXPECT_EQ(status.at("losses_survivable"), 0);
  EXPECT_EQ(status.at("disks").at(1).at("state"), "missing");
  EXPECT_EQ(status.at("repair").at("state"), "waiting");
  EXPECT_EQ(status.at("repair").at("commands"),
            Json::array({"mendfs disk replace " + volume_.home.native() + " " +
                         volume_.disks[1].native() + " NEW_DISK"}));
}

TEST_F(Control, AnyFileNameSurvivesTheReport) {
  volume_.put("\"bad\"\n\xff", 1000);
  for (const std::size_t disk : {0, 2}) stdfs::remove(volume_.shards_on(disk)[0]);
  const Json report = call({{"command", "check"}, {"database", true}, {"repair", false}});
  EXPECT_EQ(report.at("damaged_files").at(0).at("path"), "/\"bad\"\n\\xff");
}

TEST(Server, AJobStopsWhenItsClientGoesEvenAtAVeryLongPath) {
  const Scratch scratch;
  const stdfs::path directory = scratch.make(std::string(200, 'x'));
  std::atomic<bool> stopped = false;
  const fs::Server server(directory, [&](const Json&, const Progress& progress) {
    stopped = eventually([&] { return !progress(1, 2); });
    return Json();
  });
  {
    Channel channel = Channel::connect(directory).value();
    EXPECT_THROW(std::ignore = fs::call(channel, Json::object(),
                                        [](std::uint64_t, std::uint64_t) { return false; }),
                 Error);
  }
  EXPECT_TRUE(eventually([&] { return stopped.load(); }));
}

}  // namespace
}  // namespace mendfs::testing

// One line, sent to the real server on the socket of a scratch volume.

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/control/service.h"
#include "tests/fuzz/scratch_volume.h"

namespace mendfs::fuzz {
namespace {

using fs::Json;

/// Requests label the directories that they name. So every string that spells an absolute path,
/// under any key, is made to name one in the scratch directory, chosen by its last byte.
void confine(Json& value) {
  if (value.is_structured()) {
    for (Json& part : value) confine(part);
  }
  std::string path;
  if (!value.is_string() || Failure::of([&] { path = from_hex(value.get<std::string>()); }) ||
      !path.starts_with('/')) {
    return;
  }
  std::string confined = ScratchVolume::disk(static_cast<std::uint8_t>(path.back()) - '0');
  if (path.find('\0') != std::string::npos) confined += '\0';
  value = to_hex(bytes_of(confined));
}

struct Daemon {
  Json handle(Json request, const Progress& progress) {
    confine(request);
    try {
      return service.handle(request, progress);
    } catch (const std::exception& error) {
      require(dynamic_cast<const Error*>(&error) != nullptr);
      throw;
    }
  }

  ScratchVolume volume{"rs:2+1"};
  fs::Service service{*volume, std::nullopt};
  fs::Server server{ScratchVolume::home(), std::bind_front(&Daemon::handle, this)};
};

void expect_answer(fs::Channel& channel) {
  for (;;) {
    const std::optional<std::string> line = channel.receive(kMiB, std::chrono::minutes(1));
    require(line.has_value());
    const Json answer = Json::parse(*line);
    if (answer.contains("progress")) continue;
    require(answer.contains("result") ||
            (answer.at("error").is_string() && answer.at("errno") > 0));
    return;
  }
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  for (const std::string_view line : {
           R"({"command":"status"})",
           R"({"command":"sync"})",
           R"({"command":"map","inode":2})",
           R"({"command":"check","database":true,"repair":true})",
           R"({"command":"add","disk":"2f33","rejoin":false})",
           R"({"command":"add","disk":"2f30","rejoin":true})",
           R"({"command":"replace","old":"2f31","new":"2f35"})",
           R"({"command":"remove","disk":"2f32"})",
           R"({"command":"rebalance","wait":true,"stop":false})",
           R"({"command":"pace","work":"scrub","rate":1000,"paused":true})",
           R"({"command":"clear","disk":"2f30"})",
           R"({"command":"key","former":"61","passphrase":"62"})",
           R"({"command":"domain","disks":"2f30","name":"61"})",
           R"({"command":"domain","local":true})",
           R"({"command":"set_layout","inode":2,"spec":"mirror:2","wait":true})",
           R"({"command":"get_layout","inode":1})",
       }) {
    all.emplace_back(line.begin(), line.end());
  }
  return all;
}

void run(ByteView input) {
  // Statics go in reverse order, and the directory must outlast the volume.
  std::ignore = scratch();
  static std::optional<Daemon> daemon;
  if (!daemon) daemon.emplace();
  const backend::Pool& pool = daemon->volume->pool;
  const std::uint64_t generation = pool.generation();
  {
    fs::Channel channel = fs::Channel::connect(ScratchVolume::home()).value();
    channel.send({input.begin(), input.end()});
    expect_answer(channel);
  }
  require(daemon->volume.reads_right());
  // So that a failure can be repeated from its input alone.
  if (pool.generation() != generation) daemon.reset();
}

}  // namespace mendfs::fuzz

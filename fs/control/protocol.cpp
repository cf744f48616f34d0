#include "fs/control/protocol.h"

#include <nlohmann/json.hpp>

#include "backend/base/error.h"
#include "backend/base/text.h"
#include "fs/directory/volume_directory.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kMaxConnections = 16;
constexpr std::size_t kMaxRequestBytes = 64 * kKiB;
constexpr std::size_t kMaxAnswerBytes = kGiB;
constexpr std::chrono::seconds kRequestTimeout(5);
constexpr std::chrono::years kAnswerTimeout(1);
constexpr std::chrono::milliseconds kProgressInterval(100);

std::string error_line(const Failure& failure) {
  return Json{{"error", as_utf8(failure.message)}, {"errno", failure.code}}.dump();
}

Json parse_request(const std::optional<std::string>& line) {
  // Requests are flat, and the library copies nested values by recursion.
  const auto refuse_nesting = [](int depth, Json::parse_event_t, const Json&) {
    if (depth > 1) throw Error(EINVAL, "a request must be a flat JSON object");
    return true;
  };
  Json request = Json::parse(line.value_or(""), refuse_nesting, false);
  if (!request.is_object()) {
    throw Error(EINVAL, "a request must be one line of JSON, of at most 64 KiB, sent at once");
  }
  return request;
}

}  // namespace

Server::Server(const std::filesystem::path& volume, Handler handler)
    : owner_(owner_of(volume)),
      handler_(std::move(handler)),
      listener_(volume),
      thread_("control", [this](const std::stop_token& stop) {
        const std::stop_callback wake(stop, [this] { listener_.interrupt(); });
        accept_one(stop);
        return Wakeup{.deadline = {}};
      }) {}

Server::~Server() = default;

void Server::accept_one(const std::stop_token& stop) {
  std::optional<Channel> channel = listener_.accept();
  if (!channel) return;
  connections_.remove_if([](const Connection& connection) { return connection.finished.load(); });
  if (const uid_t uid = channel->peer().uid; uid != 0 && uid != owner_ && uid != ::geteuid()) {
    channel->send(error_line({EACCES, "only the volume's owner or root may use it"}));
  } else if (connections_.size() >= kMaxConnections) {
    channel->send(error_line({EAGAIN, "the daemon is busy with other commands"}));
  } else {
    Connection& connection = connections_.emplace_back();
    const auto work = [this, &connection, shared = std::make_shared<Channel>(std::move(*channel))](
                          const std::stop_token& its_stop) {
      // If even the error cannot be sent, the client sees the connection close.
      std::ignore = Failure::of([&] { serve(*shared, its_stop); });
      const Channel closing = std::move(*shared);
      connection.finished = true;
    };
    // If no thread can be started, serve the client here while the next one waits.
    if (Failure::of([&] { connection.thread = std::jthread(work); })) work(stop);
  }
}

void Server::serve(Channel& channel, const std::stop_token& stop) const {
  bool wanted = true;
  Clock::time_point next_report;
  const Progress progress = [&](std::uint64_t done, std::uint64_t total) {
    if (wanted && total > 0 && Clock::now() >= next_report) {
      wanted = channel.send(Json{{"progress", {done, total}}}.dump());
      next_report = Clock::now() + kProgressInterval;
    }
    return wanted && !stop.stop_requested();
  };
  const Failure failure = Failure::of([&] {
    const Json request = parse_request(channel.receive(kMaxRequestBytes, kRequestTimeout));
    channel.send(Json{{"result", handler_(request, progress)}}.dump());
  });
  if (failure) channel.send(error_line(failure));
}

std::optional<Json> call(Channel& channel, const Json& request, const Progress& progress) {
  // A server that refuses may have closed already, with its reason waiting to be read.
  channel.send(request.dump());
  while (const std::optional<std::string> line = channel.receive(kMaxAnswerBytes, kAnswerTimeout)) {
    Json answer = Json::parse(*line);
    if (answer.contains("result")) return std::move(answer["result"]);
    if (answer.contains("error")) throw Error(answer.at("errno"), answer.at("error"));
    if (!progress(answer.at("progress").at(0), answer.at("progress").at(1))) {
      throw Error(ECANCELED, "interrupted");
    }
  }
  return std::nullopt;
}

}  // namespace mendfs::fs

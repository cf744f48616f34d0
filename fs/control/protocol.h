#pragma once

#include <filesystem>
#include <functional>
#include <list>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <thread>

#include "backend/runtime/progress.h"
#include "backend/runtime/worker.h"
#include "fs/control/channel.h"

namespace mendfs::fs {

// A connection carries one request, as a line of JSON. The answer is any number of lines
// {"progress": [done, total]}, and then {"result": …} or {"error": text, "errno": number}.

using Json = nlohmann::ordered_json;

/// Carries out a request, or throws. It may run on several threads at once.
using Handler = std::function<Json(const Json& request, const Progress& progress)>;

/// Serves a volume's control socket, to its owner and to root alone, for as long as it lives.
class Server {
 public:
  Server(const std::filesystem::path& volume, Handler handler);

  /// Tells the requests that are running to stop, and waits for them.
  ~Server();

 private:
  struct Connection {
    std::atomic<bool> finished = false;
    std::jthread thread;
  };

  void accept_one(const std::stop_token& stop);
  void serve(Channel& channel, const std::stop_token& stop) const;

  uid_t owner_;
  Handler handler_;
  Listener listener_;
  std::list<Connection> connections_;
  Worker thread_;
};

/// Sends a request, and returns its result or throws its error. Empty if the server went away.
[[nodiscard]] std::optional<Json> call(Channel& channel, const Json& request,
                                       const Progress& progress);

}  // namespace mendfs::fs

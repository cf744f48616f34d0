#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace mendfs::fs {

struct HttpOptions {
  /// A numeric IP address.
  std::string address = "127.0.0.1";
  std::uint16_t port = 0;
  /// What a request may name as its host, besides localhost and the address that it came to.
  std::vector<std::string> hosts;

  bool operator==(const HttpOptions&) const = default;
};

struct Resource {
  std::string type;
  std::string body;
};

/// Serves GET and HEAD on a thread of its own, for as long as it lives. A request that is large or
/// slow is dropped, and one for another host is refused, so that no web page can reach it by
/// rebinding its own name.
class HttpServer {
 public:
  /// Gives what is at a path, if anything is.
  using Site = std::function<std::optional<Resource>(std::string_view path)>;

  /// Throws if it cannot listen.
  HttpServer(HttpOptions options, Site site);
  ~HttpServer();

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
};

}  // namespace mendfs::fs

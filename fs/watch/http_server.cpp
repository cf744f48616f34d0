#include "fs/watch/http_server.h"

#include <fmt/format.h>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_static_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/read.hpp>

#include <algorithm>
#include <list>
#include <thread>

#include "backend/base/error.h"

namespace mendfs::fs {
namespace {

namespace net = boost::asio;
namespace http = boost::beast::http;
using Tcp = net::ip::tcp;
using NetError = boost::system::error_code;

constexpr std::size_t kLongestRequest = 8192;
constexpr std::chrono::seconds kTimeForARequest(5);
constexpr std::size_t kMostConnections = 64;

/// `header` is a name or an address, and perhaps a port.
bool is_own_host(std::string_view header, const net::ip::address& local,
                 const std::vector<std::string>& hosts) {
  const std::size_t colon = header.rfind(':');
  if (colon != std::string_view::npos &&
      header.find_first_not_of("0123456789", colon + 1) == std::string_view::npos) {
    header = header.substr(0, colon);
  }
  if (header.starts_with('[') && header.ends_with(']')) {
    header = header.substr(1, header.size() - 2);
  }
  const std::string name(header);

  NetError error;
  const net::ip::address address = net::ip::make_address(name, error);
  const bool is_mapped = local.is_v6() && local.to_v6().is_v4_mapped();
  if (!error && (address.is_loopback() ||
                 address == (is_mapped ? net::ip::make_address_v4(net::ip::v4_mapped, local.to_v6())
                                       : local))) {
    return true;
  }
  const auto is_name = [&](const std::string& host) { return boost::beast::iequals(host, name); };
  return is_name("localhost") || std::ranges::any_of(hosts, is_name);
}

std::string response(std::string_view status, const Resource& resource, bool with_body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n"
      "Cache-Control: no-store\r\nConnection: close\r\nX-Content-Type-Options: nosniff\r\n"
      "Content-Security-Policy: default-src 'self'; img-src data:; frame-ancestors "
      "'none'\r\n\r\n{}",
      status, resource.type, resource.body.size(), with_body ? resource.body : "");
}

/// One request, and its answer.
struct Exchange {
  explicit Exchange(net::io_context& context) : socket(context), deadline(context) {
    parser.header_limit(kLongestRequest);
  }

  void drop() {
    NetError ignored;
    ignored = socket.close(ignored);
    deadline.cancel();
  }

  Tcp::socket socket;
  net::steady_timer deadline;
  boost::beast::flat_static_buffer<kLongestRequest> buffer;
  http::request_parser<http::empty_body> parser;
  std::string answer;
};

}  // namespace

class HttpServer::Engine {
 public:
  Engine(HttpOptions options, Site site) : options_(std::move(options)), site_(std::move(site)) {
    try {
      acceptor_ = Tcp::acceptor(context_, {net::ip::make_address(options_.address), options_.port});
    } catch (const boost::system::system_error& error) {
      throw Error(error.code().value(),
                  fmt::format("cannot listen on port {} of {}: {}; choose another with http=",
                              options_.port, options_.address, error.code().message()));
    }
    accept();
    thread_ = std::jthread([this] {
      pthread_setname_np(pthread_self(), "http");
      while (Failure::of([this] { context_.run(); })) continue;
    });
  }

  ~Engine() { context_.stop(); }

 private:
  void accept() {
    const auto exchange = std::make_shared<Exchange>(context_);
    acceptor_.async_accept(exchange->socket, [this, exchange](NetError error) {
      // Out of descriptors, say.
      if (error) std::this_thread::sleep_for(std::chrono::milliseconds(100));
      accept();
      if (!error) serve(exchange);
    });
  }

  void serve(const std::shared_ptr<Exchange>& exchange) {
    // Drop the oldest connection, so that idle clients cannot keep others out.
    open_.remove_if([](const std::weak_ptr<Exchange>& one) { return one.expired(); });
    if (open_.size() == kMostConnections) {
      open_.front().lock()->drop();
      open_.pop_front();
    }
    open_.push_back(exchange);

    exchange->deadline.expires_after(kTimeForARequest);
    exchange->deadline.async_wait([exchange](NetError) { exchange->drop(); });
    http::async_read_header(
        exchange->socket, exchange->buffer, exchange->parser,
        [this, exchange](NetError error, std::size_t) {
          if (error || !exchange->parser.is_done()) return exchange->drop();
          exchange->answer =
              answer(exchange->parser.get(), exchange->socket.local_endpoint().address());
          net::async_write(exchange->socket, net::buffer(exchange->answer),
                           [exchange](NetError, std::size_t) { exchange->drop(); });
        });
  }

  [[nodiscard]] std::string answer(const http::request<http::empty_body>& request,
                                   const net::ip::address& local) const {
    const bool with_body = request.method() != http::verb::head;
    const auto refusal = [&](std::string_view status, const std::string& why) {
      return response(status, {"text/plain; charset=utf-8", why + "\n"}, with_body);
    };
    if (request.count(http::field::host) != 1 ||
        !is_own_host(std::string(request[http::field::host]), local, options_.hosts)) {
      return refusal("403 Forbidden",
                     "That is not this host; to allow a name, mount with http_host=NAME.");
    }
    if (with_body && request.method() != http::verb::get) {
      return refusal("405 Method Not Allowed", "Everything here is read-only.");
    }

    const std::string target(request.target());
    std::optional<Resource> found;
    if (const Failure failure =
            Failure::of([&] { found = site_(target.substr(0, target.find('?'))); })) {
      return refusal("500 Internal Server Error", failure.message);
    }
    return found ? response("200 OK", *found, with_body)
                 : refusal("404 Not Found", "There are /, /status.json and /metrics.");
  }

  const HttpOptions options_;
  const Site site_;
  net::io_context context_{1};
  Tcp::acceptor acceptor_{context_};
  std::list<std::weak_ptr<Exchange>> open_;
  std::jthread thread_;
};

HttpServer::HttpServer(HttpOptions options, Site site)
    : engine_(std::make_unique<Engine>(std::move(options), std::move(site))) {}

HttpServer::~HttpServer() = default;

}  // namespace mendfs::fs

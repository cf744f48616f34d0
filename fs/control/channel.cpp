#include "fs/control/channel.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/write.hpp>

#include "backend/base/descriptor.h"
#include "backend/base/error.h"
#include "fs/store/volume_directory.h"

namespace mendfs::fs {
namespace {

namespace asio = boost::asio;
using Protocol = asio::local::stream_protocol;
using boost::system::error_code;

constexpr std::chrono::seconds kSendPatience(30);

/// A socket's path is limited to 107 bytes, so it is named through a descriptor of its directory.
class SocketName {
 public:
  explicit SocketName(const std::filesystem::path& volume)
      : directory_(::open(volume.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)) {}

  [[nodiscard]] std::string path() const {
    return fmt::format("/proc/self/fd/{}/{}", directory_.get(), kSocketName);
  }

 private:
  Descriptor directory_;
};

}  // namespace

struct Channel::Connection {
  asio::io_context context{1};
  Protocol::socket socket{context};
  std::string received;

  /// Runs the one operation that has been started, and gives it up after `patience`.
  void run_for(Clock::duration patience) {
    context.restart();
    context.run_for(patience);
    if (context.stopped()) return;
    socket.cancel();
    context.run();
  }
};

Channel::Channel(std::unique_ptr<Connection> connection) : connection_(std::move(connection)) {}
Channel::Channel(Channel&& other) noexcept = default;
Channel::~Channel() = default;

std::optional<Channel> Channel::connect(const std::filesystem::path& volume) {
  auto connection = std::make_unique<Connection>();
  error_code error;
  error = connection->socket.connect(SocketName(volume).path(), error);
  if (error == asio::error::access_denied) {
    throw Error(EACCES, fmt::format("only the owner of {} or root may use it", volume.native()));
  }
  if (error) return std::nullopt;
  return Channel(std::move(connection));
}

bool Channel::send(std::string line) {
  line += '\n';
  bool sent = false;
  asio::async_write(connection_->socket, asio::buffer(line),
                    [&](error_code error, std::size_t) { sent = !error; });
  connection_->run_for(kSendPatience);
  return sent;
}

std::optional<std::string> Channel::receive(std::size_t max_bytes, Clock::duration patience) {
  std::string& received = connection_->received;
  std::size_t length = 0;
  asio::async_read_until(connection_->socket, asio::dynamic_buffer(received, max_bytes), '\n',
                         [&](error_code error, std::size_t bytes) { length = error ? 0 : bytes; });
  connection_->run_for(patience);
  if (length == 0) return std::nullopt;
  std::string line = received.substr(0, length - 1);
  received.erase(0, length);
  return line;
}

Channel::Peer Channel::peer() const {
  ucred credentials{};
  socklen_t size = sizeof credentials;
  if (::getsockopt(connection_->socket.native_handle(), SOL_SOCKET, SO_PEERCRED, &credentials,
                   &size) != 0) {
    throw Error::from_errno("cannot tell who is at the control socket");
  }
  return {credentials.pid, credentials.uid};
}

struct Listener::Acceptor {
  explicit Acceptor(const std::filesystem::path& volume) : name(volume) {}

  SocketName name;
  asio::io_context context{1};
  Protocol::acceptor acceptor{context};
  std::atomic<bool> interrupted = false;
};

Listener::Listener(const std::filesystem::path& volume)
    : acceptor_(std::make_unique<Acceptor>(volume)) {
  const std::string path = acceptor_->name.path();
  // The caller has the volume's lock, so no daemon listens there.
  ::unlink(path.c_str());
  try {
    acceptor_->acceptor.open();
    acceptor_->acceptor.bind(path);
    // Nobody can connect before listen(), so the looser mode that bind() gave it is harmless.
    std::filesystem::permissions(path, std::filesystem::perms(0600));
    hand_to_owner(volume, path);
    acceptor_->acceptor.listen();
  } catch (const std::exception& error) {
    throw Error(EIO, fmt::format("cannot make the control socket in {}: {}", volume.native(),
                                 error.what()));
  }
}

Listener::~Listener() { ::unlink(acceptor_->name.path().c_str()); }

std::optional<Channel> Listener::accept() {
  auto connection = std::make_unique<Channel::Connection>();
  std::optional<error_code> outcome;
  acceptor_->context.restart();
  acceptor_->acceptor.async_accept(connection->socket, [&](error_code error) { outcome = error; });
  if (!acceptor_->interrupted) acceptor_->context.run();
  if (!outcome) {
    // The handler refers to this frame, so it must have run before the frame goes.
    acceptor_->acceptor.cancel();
    while (!outcome) {
      acceptor_->context.restart();
      acceptor_->context.run();
    }
  }
  if (acceptor_->interrupted) return std::nullopt;
  if (*outcome) throw Error::from_errno("cannot accept a connection", outcome->value());
  return Channel(std::move(connection));
}

void Listener::interrupt() {
  acceptor_->interrupted = true;
  acceptor_->context.stop();
}

}  // namespace mendfs::fs

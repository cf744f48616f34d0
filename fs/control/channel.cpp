#include "fs/control/channel.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <array>

#include "backend/base/bytes.h"
#include "backend/base/error.h"
#include "fs/directory/volume_directory.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::seconds kSendTimeout(30);
constexpr std::size_t kSpareDescriptors = 4;
constexpr int kRestockMilliseconds = 20;

Descriptor socket_directory(const std::filesystem::path& volume) {
  return Descriptor(::open(volume.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
}

/// A socket's path is limited to 107 bytes, so it is named through a descriptor of its directory.
std::string socket_path(const Descriptor& directory) {
  return fmt::format("/proc/self/fd/{}/{}", directory.get(), kSocketName);
}

/// Calls bind(2) or connect(2).
template <typename Call>
bool attach_socket(Call call, const Descriptor& socket, const Descriptor& directory) {
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  socket_path(directory).copy(address.sun_path, sizeof address.sun_path - 1);
  return call(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

}  // namespace

std::optional<Channel> Channel::connect(const std::filesystem::path& volume) {
  const Descriptor directory = socket_directory(volume);
  Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (!socket) throw Error::from_errno("cannot make a socket");
  while (!attach_socket(::connect, socket, directory)) {
    if (errno == EACCES) {
      throw Error(EACCES, fmt::format("only the owner of {} or root may use it", volume.native()));
    }
    if (errno != EINTR) return std::nullopt;
  }
  return Channel(std::move(socket));
}

bool Channel::await(std::int16_t events, Clock::time_point deadline) const {
  using std::chrono::milliseconds;
  for (Clock::time_point now = Clock::now(); now < deadline; now = Clock::now()) {
    const auto left =
        std::min<milliseconds>(std::chrono::ceil<milliseconds>(deadline - now), kSendTimeout);
    pollfd wanted{socket_.get(), events, 0};
    if (::poll(&wanted, 1, static_cast<int>(left.count())) > 0) return true;
  }
  return false;
}

bool Channel::send(std::string line) {
  line += '\n';
  const Clock::time_point deadline = Clock::now() + kSendTimeout;
  for (std::string_view rest = line; !rest.empty();) {
    const ssize_t sent =
        ::send(socket_.get(), rest.data(), rest.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent >= 0) {
      rest.remove_prefix(sent);
    } else if (errno != EAGAIN || !await(POLLOUT, deadline)) {
      return false;
    }
  }
  return true;
}

std::optional<std::string> Channel::receive(std::size_t max_bytes, Clock::duration timeout) {
  const Clock::time_point deadline = Clock::now() + timeout;
  std::array<char, 16 * kKiB> piece{};
  std::size_t end = received_.find('\n');
  while (end == std::string::npos) {
    const std::size_t searched = received_.size();
    if (searched >= max_bytes) return std::nullopt;
    const ssize_t got = ::recv(socket_.get(), piece.data(),
                               std::min(piece.size(), max_bytes - searched), MSG_DONTWAIT);
    if (got > 0) {
      end = received_.append(piece.data(), got).find('\n', searched);
    } else if (got == 0 || errno != EAGAIN || !await(POLLIN, deadline)) {
      return std::nullopt;
    }
  }
  std::string line = received_.substr(0, end);
  received_.erase(0, end + 1);
  return line;
}

Channel::Peer Channel::peer() const {
  ucred credentials{};
  socklen_t size = sizeof credentials;
  if (::getsockopt(socket_.get(), SOL_SOCKET, SO_PEERCRED, &credentials, &size) != 0) {
    throw Error::from_errno("cannot tell who is at the control socket");
  }
  return {credentials.pid, credentials.uid};
}

Listener::Listener(const std::filesystem::path& volume) {
  const auto require = [&](bool succeeded) {
    if (succeeded) return;
    const int code = errno;
    throw Error::from_errno("cannot make the control socket in " + volume.native(), code);
  };
  directory_ = socket_directory(volume);
  require(static_cast<bool>(directory_));
  interrupted_ = Descriptor(::eventfd(0, EFD_CLOEXEC));
  require(interrupted_ && restock_spares());
  socket_ = Descriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  require(static_cast<bool>(socket_));

  const std::string path = socket_path(directory_);
  // The caller has the volume's lock, so no daemon listens there.
  ::unlink(path.c_str());
  // Nobody can connect before listen(), so the looser mode that bind() gives it is harmless.
  require(attach_socket(::bind, socket_, directory_) && ::chmod(path.c_str(), 0600) == 0);
  hand_to_owner(volume, path);
  require(::listen(socket_.get(), SOMAXCONN) == 0);
}

Listener::~Listener() { ::unlink(socket_path(directory_).c_str()); }

bool Listener::restock_spares() {
  while (spares_.size() < kSpareDescriptors) {
    Descriptor spare(::eventfd(0, EFD_CLOEXEC));
    if (!spare) return false;
    spares_.push_back(std::move(spare));
  }
  return true;
}

std::optional<Channel> Listener::accept() {
  while (true) {
    std::array<pollfd, 2> wanted{{{interrupted_.get(), POLLIN, 0}, {socket_.get(), POLLIN, 0}}};
    if (::poll(wanted.data(), wanted.size(), restock_spares() ? -1 : kRestockMilliseconds) <= 0) {
      continue;
    }
    if (wanted[0].revents != 0) return std::nullopt;
    int socket = -1;
    while ((socket = ::accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC)) < 0 &&
           is_local_shortage(errno) && !spares_.empty()) {
      spares_.pop_back();
    }
    if (socket >= 0) return Channel(Descriptor(socket));
    if (errno != EAGAIN && errno != ECONNABORTED) {
      throw Error::from_errno("cannot accept a connection");
    }
  }
}

void Listener::interrupt() const { ::eventfd_write(interrupted_.get(), 1); }

}  // namespace mendfs::fs

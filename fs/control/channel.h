#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "backend/base/ticker.h"

namespace mendfs::fs {

/// One connection on a volume's control socket, which carries lines. For one thread.
class Channel {
 public:
  /// Empty if nothing listens in this VOLUME directory. Throws if this user may not connect.
  [[nodiscard]] static std::optional<Channel> connect(const std::filesystem::path& volume);

  Channel(Channel&& other) noexcept;
  ~Channel();

  /// False if the other end has gone, or takes nothing for a long time.
  bool send(std::string line);

  /// Empty if the other end goes first, the line is too long, or the time runs out.
  [[nodiscard]] std::optional<std::string> receive(std::size_t max_bytes, Clock::duration patience);

  struct Peer {
    pid_t pid = 0;
    uid_t uid = 0;
  };

  /// Who the kernel says is at the other end.
  [[nodiscard]] Peer peer() const;

 private:
  friend class Listener;
  struct Connection;
  explicit Channel(std::unique_ptr<Connection> connection);

  std::unique_ptr<Connection> connection_;
};

/// The listening end. Its maker must hold the volume's lock. It removes the socket when it goes.
class Listener {
 public:
  explicit Listener(const std::filesystem::path& volume);
  ~Listener();

  /// Waits for a connection. Empty once interrupt() has been called, which any thread may do.
  [[nodiscard]] std::optional<Channel> accept();
  void interrupt();

 private:
  struct Acceptor;
  std::unique_ptr<Acceptor> acceptor_;
};

}  // namespace mendfs::fs

#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "backend/base/descriptor.h"
#include "backend/runtime/runtime.h"

namespace mendfs::fs {

/// One connection on a volume's control socket, which carries lines. For one thread. It takes one
/// descriptor and no more, so that a daemon which has run out of them can still answer.
class Channel {
 public:
  /// Empty if nothing listens in this VOLUME directory. Throws if this user may not connect.
  [[nodiscard]] static std::optional<Channel> connect(const std::filesystem::path& volume);

  /// False if the other end has gone, or takes nothing for a long time.
  bool send(std::string line);

  /// Empty if the other end goes first, the line is too long, or the time runs out.
  [[nodiscard]] std::optional<std::string> receive(std::size_t max_bytes, Clock::duration timeout);

  struct Peer {
    pid_t pid = 0;
    uid_t uid = 0;
  };

  /// Who the kernel says is at the other end.
  [[nodiscard]] Peer peer() const;

 private:
  friend class Listener;
  explicit Channel(Descriptor socket) : socket_(std::move(socket)) {}

  /// False if the deadline comes before any of these events of poll(2).
  [[nodiscard]] bool await(std::int16_t events, Clock::time_point deadline) const;

  Descriptor socket_;
  std::string received_;
};

/// The listening end. Its creator must hold the volume's lock. The destructor removes the socket.
class Listener {
 public:
  explicit Listener(const std::filesystem::path& volume);
  Listener(const Listener&) = delete;
  ~Listener();

  /// Waits for a connection. Empty once interrupt() has been called, which any thread may do.
  [[nodiscard]] std::optional<Channel> accept();
  void interrupt() const;

 private:
  /// False if the process is out of descriptors.
  bool restock_spares();

  Descriptor directory_;
  Descriptor socket_;
  Descriptor interrupted_;
  /// Closed one at a time, so that a connection can be accepted when no other descriptor is left.
  std::vector<Descriptor> spares_;
};

}  // namespace mendfs::fs

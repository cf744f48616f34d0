#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "backend/base/bytes.h"

namespace mendfs::backend {

/// A key or a passphrase. Its memory is kept out of swap where the limits allow, and wiped when it
/// goes. A process that has made one writes no core dump, and cannot be traced by its user.
class Secret {
 public:
  /// Of zeros.
  explicit Secret(std::size_t size);
  explicit Secret(ByteView bytes);
  Secret(const Secret&) = delete;
  Secret& operator=(const Secret&) = delete;
  ~Secret();

  [[nodiscard]] std::span<std::uint8_t> bytes() { return {memory_, size_}; }
  [[nodiscard]] ByteView bytes() const { return {memory_, size_}; }

  /// Wipes all but the first `size` bytes.
  void shorten(std::size_t size);

 private:
  std::size_t mapped_bytes_;
  std::uint8_t* memory_;
  std::size_t size_;
};

/// Asks on the terminal, with no echo; if `twice`, the two answers must agree. Throws if it gets
/// none.
[[nodiscard]] std::shared_ptr<Secret> ask_for_secret(const char* prompt, bool twice);

}  // namespace mendfs::backend

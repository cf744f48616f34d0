#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "backend/base/bytes.h"

namespace mendfs::backend {

/// A key or a passphrase. Its memory is kept out of swap where the limits allow, and is wiped on
/// destruction. Creating one disables core dumps and unprivileged ptrace for the whole process.
class Secret {
 public:
  /// Filled with zeros.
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

/// Prompts on the terminal, without echo; if `twice`, the two answers must match. Throws if they
/// differ, or if there is no answer.
[[nodiscard]] std::shared_ptr<Secret> ask_for_secret(const char* prompt, bool twice);

}  // namespace mendfs::backend

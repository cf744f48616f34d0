#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "backend/base/bytes.h"

struct evp_md_ctx_st;

namespace mendfs {

using Uuid = std::array<std::uint8_t, 16>;
using Sha256 = std::array<std::uint8_t, 32>;

/// Unless `succeeded`, throws Error(EIO) with the message "OpenSSL could not `what`".
void expect_openssl(bool succeeded, const char* what);

/// SHA-256 of bytes that arrive in pieces.
class Hasher {
 public:
  Hasher();
  void add(ByteView bytes);
  [[nodiscard]] Sha256 finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

[[nodiscard]] Sha256 sha256(ByteView bytes);

}  // namespace mendfs

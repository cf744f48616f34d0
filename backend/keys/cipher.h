#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "backend/base/bytes.h"

namespace mendfs::backend {

// AES-256-GCM, in place. A key and a nonce must never be used together for two different contents.
// Any thread may call these.

using CipherKey = std::array<std::uint8_t, 32>;
using Nonce = std::array<std::uint8_t, 12>;
using Tag = std::array<std::uint8_t, 16>;

/// The tag also authenticates `context`, as associated data.
[[nodiscard]] Tag encrypt(const CipherKey& key, const Nonce& nonce, std::span<std::uint8_t> text,
                          ByteView context = {});

/// False if the tag does not match. `text` is then undefined.
[[nodiscard]] bool decrypt(const CipherKey& key, const Nonce& nonce, std::span<std::uint8_t> text,
                           Tag tag, ByteView context = {});

}  // namespace mendfs::backend

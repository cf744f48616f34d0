#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "backend/base/bytes.h"

namespace mendfs {

// File names are arbitrary bytes. These functions escape them for safe output.

/// `bytes` as valid UTF-8, for JSON: each invalid byte becomes \xNN.
[[nodiscard]] std::string as_utf8(std::string_view bytes);

/// Like as_utf8, and control characters are escaped too. For terminals and logs.
[[nodiscard]] std::string printable(std::string_view bytes);

/// One printable word that a shell reads back as exactly `bytes`.
[[nodiscard]] std::string shell_quoted(std::string_view bytes);

[[nodiscard]] std::string to_hex(ByteView bytes);
[[nodiscard]] inline std::string to_hex(const std::string& bytes) {
  return to_hex(bytes_of(bytes));
}

/// The inverse of to_hex(). Throws Error(EINVAL) on malformed input.
[[nodiscard]] std::string from_hex(std::string_view hex);

/// "512 B", "1.5 GiB".
[[nodiscard]] std::string size_text(std::uint64_t bytes);

/// "45 s", "12 min", "3 h", "30 days".
[[nodiscard]] std::string duration_text(std::uint64_t seconds);

/// "1 disk", "2 disks".
[[nodiscard]] std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace mendfs

#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "backend/keys/secret.h"

namespace mendfs::tools {

using Passphrase = std::shared_ptr<const backend::Secret>;

/// What a file holds, without a byte-order mark or line ends at its end, and in UTF-8 if it is
/// marked as UTF-16. Throws if that is nothing, or more than 8 KiB.
[[nodiscard]] Passphrase read_key_file(const std::string& file);

/// One that is being set: from `file`, or else asked for twice. `option` is the one that names the
/// file.
[[nodiscard]] Passphrase new_passphrase(const std::optional<std::string>& file, const char* option);

/// The part of a command's arguments that unlocks a volume.
class Keyed {
 public:
  std::optional<std::string> key_file;

  /// From the key file, or else asked for if it `is_needed` and there is a terminal; or null. Only
  /// the first call reads or asks.
  [[nodiscard]] Passphrase passphrase(bool is_needed) const;
  [[nodiscard]] Passphrase passphrase_for(const std::filesystem::path& volume) const;

 private:
  mutable Passphrase passphrase_;
};

}  // namespace mendfs::tools

#pragma once

#include <filesystem>
#include <string>

namespace mendfs {

/// XXH3 of a whole file, as text: against accidents, at the speed of reading. Empty if it cannot be
/// read.
[[nodiscard]] std::string quick_hash_of_file(const std::filesystem::path& file);

}  // namespace mendfs

#pragma once

#include <filesystem>
#include <string>

namespace mendfs {

/// XXH3 of a whole file, as text. Fast, and detects accidental changes only. Empty if the file
/// cannot be read.
[[nodiscard]] std::string quick_hash_of_file(const std::filesystem::path& file);

}  // namespace mendfs

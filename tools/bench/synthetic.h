#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::bench {

/// Adds files of 100 bytes, with the numbers from `first` to before `end`, a thousand to a
/// directory: /tree/0/0 to /tree/0/999, /tree/1/1000 and so on. With `in_one`, all go into /flat.
void add_files(fs::Volume& volume, std::uint64_t first, std::uint64_t end, bool in_one);

/// Adds segments of one row, each with one file in /small.
void add_small_segments(fs::Volume& volume, std::uint64_t count);

/// Adds full segments to the catalogue, each a file's, and a tenth of them partly dead. They have
/// no shard files, so the volume's threads must not run; and it must be opened again before it is
/// written.
void add_phantom_segments(fs::Volume& volume, std::uint64_t count);

/// What must not take longer as the catalogue grows, by name. A degraded volume must have a disk to
/// rebuild on.
[[nodiscard]] std::vector<std::pair<std::string, std::function<void()>>> catalogue_free_work(
    fs::Volume& volume, bool is_degraded);

}  // namespace mendfs::bench

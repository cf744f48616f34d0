#include "backend/base/file_hash.h"

#include <fmt/format.h>
#include <xxhash.h>

#include <fstream>

#include "backend/base/bytes.h"

namespace mendfs {

std::string quick_hash_of_file(const std::filesystem::path& file) {
  std::ifstream in(file, std::ios::binary);
  std::string piece(256 * kKiB, '\0');
  std::uint64_t hash = 0;
  while (in.read(piece.data(), std::ssize(piece)).gcount() > 0) {
    hash = XXH3_64bits_withSeed(piece.data(), in.gcount(), hash);
  }
  return in.eof() && !in.bad() ? fmt::format("{:016x}", hash) : "";
}

}  // namespace mendfs

#include "tests/fuzz/harness.h"

#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "backend/runtime/logging.h"

namespace mendfs::fuzz {

void require(bool holds, std::source_location where) {
  if (holds) return;
  std::fprintf(stderr, "%s:%u: this invariant is broken\n", where.file_name(), where.line());
  std::abort();
}

const std::filesystem::path& scratch() {
  static const struct Directory {
    Directory() {
      std::string name = std::filesystem::temp_directory_path() / "mendfs-fuzz-XXXXXX";
      require(::mkdtemp(name.data()) != nullptr);
      path = std::filesystem::canonical(name);
    }
    ~Directory() {
      std::error_code ignored;
      std::filesystem::remove_all(path, ignored);
    }
    std::filesystem::path path;
  } directory;
  return directory.path;
}

}  // namespace mendfs::fuzz

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  mendfs::logging::send_to(mendfs::logging::Destination::kNowhere);
  const char* const corpus = std::getenv("MENDFS_FUZZ_SEEDS");
  if (corpus == nullptr) return 0;
  for (int number = 0; const mendfs::Bytes& seed : mendfs::fuzz::seeds()) {
    std::ofstream out(std::filesystem::path(corpus) / ("seed" + std::to_string(number++)));
    out.write(reinterpret_cast<const char*>(seed.data()), std::ssize(seed));
    mendfs::fuzz::require(out.flush().good());
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  mendfs::fuzz::run({data, size});
  return 0;
}

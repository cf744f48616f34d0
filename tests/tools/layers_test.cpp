// The rules of docs/architecture.md that the compiler does not check.

#include <algorithm>
#include <fstream>
#include <regex>

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

/// Each may include itself and those before it.
constexpr auto kLayers = std::to_array<std::string_view>(
    {"codec/",        "meta/",         "backend/base/",      "backend/runtime/",
     "backend/keys/", "backend/disk/", "backend/segment/",   "backend/log/",
     "fs/options.",   "fs/directory/", "fs/state/",          "fs/opening/",
     "fs/commit/",    "fs/files/",     "fs/tasks/",          "fs/volume.",
     "fs/admin/",     "fs/control/",   "fs/mounted_volume.", "fs/fuse/",
     "fs/watch/",     "tools/"});

std::size_t layer_of(const std::string& path) {
  const auto holds_it = [&](std::string_view layer) { return path.starts_with(layer); };
  return std::ranges::find_if(kLayers, holds_it) - kLayers.begin();
}

/// Shows `visit` each line of the product's source, with its file.
void read_source(const std::function<void(const std::string&, const std::string&)>& visit) {
  const stdfs::path root = stdfs::path(__FILE__).parent_path().parent_path().parent_path();
  for (const char* folder : {"codec", "meta", "backend", "fs", "tools"}) {
    for (const stdfs::path& file : files_below(root / folder)) {
      if (file.extension() != ".cpp" && file.extension() != ".h") continue;
      const std::string path = file.lexically_relative(root);
      std::ifstream text(file);
      for (std::string line; std::getline(text, line);) visit(path, line);
    }
  }
}

TEST(Layers, IncludesRunOneWay) {
  constexpr std::string_view kInclude = "#include \"";
  std::size_t includes = 0;
  read_source([&](const std::string& path, const std::string& line) {
    if (!line.starts_with(kInclude) || line.find('/') == std::string::npos) return;
    ++includes;
    EXPECT_LT(layer_of(path), kLayers.size()) << path << " is in no layer";
    EXPECT_LE(layer_of(line.substr(kInclude.size())), layer_of(path)) << path << ": " << line;
  });
  EXPECT_GT(includes, 500U);
}

TEST(Layers, OnlyTheRuntimeAndTheAdaptersUseRealClocksThreadsOrRandomness) {
  const std::regex real(
      R"(_clock::|clock_gettime|gettimeofday|::time\(|(u|nano|::)sleep\(|std::j?thread|this_thread)"
      R"(|pthread_|std::async|std::\w*mutex|condition_variable|random_device|RAND_|getrandom)");
  std::set<std::string> users;
  read_source([&](const std::string& path, const std::string& line) {
    const bool is_adapter = path.starts_with("fs/fuse/") || path.starts_with("fs/control/") ||
                            path.starts_with("fs/watch/");
    const bool may_match = line.find_first_of("_:(") != std::string::npos;
    if (!is_adapter && may_match && std::regex_search(line, real)) users.insert(path);
  });
  // The codec is a library of its own. Its cache of plans has a lock, under which nothing waits.
  EXPECT_EQ(users, (std::set<std::string>{"backend/runtime/runtime.cpp", "codec/planning/memo.h"}));
}

}  // namespace
}  // namespace mendfs::testing

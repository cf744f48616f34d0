#include "tools/cli/helpers.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

constexpr int kMountUsage = 1;
constexpr int kMountFailed = 32;

/// What a helper was given, with bundles of letters taken apart.
struct HelperLine {
  Words operands;
  std::string letters;
  /// The values of -o.
  Words options;
  /// Whole, with their values.
  Words long_options;

  /// The letters in `with_value` take one.
  HelperLine(const Words& words, std::string_view with_value) {
    for (auto word = words.begin(); word != words.end(); ++word) {
      if (word->starts_with("--")) {
        long_options.push_back(*word);
        if (*word == "--key-file" && std::next(word) != words.end()) {
          long_options.push_back(*++word);
        }
        continue;
      }
      if (!word->starts_with('-')) {
        operands.push_back(*word);
        continue;
      }
      const std::size_t valued = word->find_first_of(with_value);
      letters += word->substr(1, valued);
      if (valued == std::string::npos) continue;
      std::string value = word->substr(valued + 1);
      if (value.empty() && std::next(word) != words.end()) value = *++word;
      if (letters.back() == 'o') options.push_back(value);
    }
  }

  [[nodiscard]] bool has_any(std::string_view some) const {
    return letters.find_first_of(some) != std::string::npos;
  }
  [[nodiscard]] bool has_only(std::string_view known) const {
    return letters.find_first_not_of(known) == std::string::npos;
  }
};

int be_mount_helper(const Words& words, const std::function<int(const Words&)>& run) {
  const HelperLine line(words, "ot");
  if (line.operands.size() != 2 || !line.has_only("sfnvot") || !line.long_options.empty()) {
    complain("usage: mount.mendfs VOLUME DIR [-sfnv] [-o OPTIONS]; see `man mount.mendfs`");
    return kMountUsage;
  }
  if (line.has_any("f")) return 0;
  Words command = {"mount", line.operands[0], line.operands[1], "-o", "wait=30s"};
  // mount(8) leaves out the options that are its own defaults, and FUSE has other ones.
  if (::geteuid() == 0) command.back() += ",suid,dev";
  command.back() += ",exec,async";
  for (const std::string& list : line.options) command.insert(command.end(), {"-o", list});
  return run(command) == 0 ? 0 : kMountFailed;
}

int be_fsck_helper(const Words& words, const std::function<int(const Words&)>& run) {
  // fsck(8) passes -C with its descriptor attached, if at all.
  const HelperLine line(words, "");
  if (!line.has_only("apynfvrTC0123456789")) {
    complain("usage: fsck.mendfs [-a|-p|-y|-n] [-f] VOLUME; see `man fsck.mendfs`");
    return kFsckUsage;
  }
  // A mount needs no check after a crash, and a boot must not wait for every block to be read.
  if (line.has_any("ap") && !line.has_any("f")) return kFsckClean;
  Words command = {"fsck"};
  for (const Words& more : {line.operands, line.long_options}) {
    command.insert(command.end(), more.begin(), more.end());
  }
  if (line.has_any("apy") && !line.has_any("n")) command.emplace_back("--repair");
  return run(command);
}

}  // namespace

int run_as_named(const Words& command_line, const std::function<int(const Words&)>& run) {
  if (command_line.empty()) return run({});
  const std::string name = std::filesystem::path(command_line.front()).filename();
  const Words words(command_line.begin() + 1, command_line.end());
  if (name == "fsck.mendfs") return be_fsck_helper(words, run);
  // That is how mount.fuse3 calls the program of a line of the type fuse.mendfs.
  const bool is_for_fuse = words.size() == 4 && words[0].starts_with('/') && words[2] == "-o";
  return name == "mount.mendfs" || is_for_fuse ? be_mount_helper(words, run) : run(words);
}

}  // namespace mendfs::tools

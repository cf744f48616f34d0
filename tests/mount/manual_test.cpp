#include <set>
#include <sstream>

#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

/// The words of `text` that begin with "--".
std::set<std::string> flags_in(const std::string& text) {
  std::set<std::string> flags;
  for (std::size_t at = text.find("--"); at != std::string::npos; at = text.find("--", at + 2)) {
    flags.insert(text.substr(at, text.find_first_not_of("-abcdefghijklmnopqrstuvwxyz", at) - at));
  }
  return flags;
}

/// The first word of each line of a section of some help.
Words entries_of(const std::string& help, const std::string& section) {
  const std::size_t start = help.find("\n" + section + ":\n");
  if (start == std::string::npos) return {};
  std::istringstream lines(help.substr(start + section.size() + 3));
  Words entries;
  for (std::string line; std::getline(lines, line) && line.starts_with("  ");) {
    if (line[2] != ' ') entries.push_back(line.substr(2, line.find(' ', 2) - 2));
  }
  return entries;
}

class Manual : public RealMount {
 protected:
  void expect_documented(Words command) {
    std::string name = "mendfs";
    for (const std::string& word : command) name += " " + word;
    command.emplace_back("--help");
    const std::string help = mendfs(command).out;
    EXPECT_TRUE(mentions(help, "Example: " + name));

    const Words subcommands = entries_of(help, "Subcommands");
    for (const std::string& subcommand : subcommands) {
      command.back() = subcommand;
      expect_documented(command);
    }
    if (!subcommands.empty()) return;

    ++commands_;
    const std::size_t at = manual_.find("\n    " + name + " ");
    ASSERT_NE(at, std::string::npos) << name;
    std::set<std::string> documented =
        flags_in(manual_.substr(at, manual_.find('\n', at + 1) - at));
    documented.insert("--help");
    std::string offered;
    for (const std::string& option : entries_of(help, "Options")) offered += option + " ";
    EXPECT_EQ(flags_in(offered), documented) << name;
  }

  const std::string manual_ = run({"cat", MENDFS_SOURCE "/docs/commands.md"}).out;
  std::size_t commands_ = 0;
};

TEST_F(Manual, ItHasEveryCommandWithJustItsFlagsAndEveryHelpHasAnExample) {
  expect_documented({});
  std::size_t synopses = 0;
  for (std::size_t at = manual_.find("\n    mendfs "); at != std::string::npos;
       at = manual_.find("\n    mendfs ", at + 1)) {
    ++synopses;
  }
  EXPECT_EQ(synopses, commands_);
}

TEST_F(Manual, ItHasEveryMountOptionAndEveryKeyOfTheStatus) {
  const Words options = entries_of(mendfs({"mount", "--help"}).out, "Mount options");
  EXPECT_GT(options.size(), 15);
  for (const std::string& option : options) {
    if (option == "And,") continue;
    EXPECT_TRUE(mentions(manual_, "`" + option + "`"));
  }

  create("mirror:2", 2);
  const Json report = status();
  for (const Json& object : {report, report.at("disks").at(0), report.at("repair"),
                             report.at("scrub"), report.at("recode"), report.at("rebalance")}) {
    for (const auto& item : object.items()) {
      EXPECT_TRUE(manual_.find("`" + item.key() + "`") != std::string::npos ||
                  manual_.find("`" + item.key() + "[]`") != std::string::npos)
          << item.key();
    }
  }
}

}  // namespace
}  // namespace mendfs::testing

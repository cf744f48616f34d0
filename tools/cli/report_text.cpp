#include "tools/cli/report_text.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

constexpr std::size_t kMaxRangesShown = 4;

std::string damage_line(const Json& file) {
  const Json& ranges = file.at("ranges");
  std::string line = file.at("path").is_null() ? fmt::format("inode {}, which has no name",
                                                             file.at("inode").get<std::uint64_t>())
                                               : file.at("path").get<std::string>();
  for (std::size_t i = 0; i < std::min(ranges.size(), kMaxRangesShown); ++i) {
    const std::uint64_t offset = ranges[i].at("offset");
    const std::uint64_t length = ranges[i].at("length");
    line += fmt::format("{} {}-{}", i == 0 ? ": bytes" : ",", offset, offset + length - 1);
  }
  if (ranges.size() > kMaxRangesShown) {
    line +=
        fmt::format(" and {} (see --json)", counted(ranges.size() - kMaxRangesShown, "more range"));
  }
  for (std::size_t i = 1; i < file.at("paths").size(); ++i) {
    line += "; also named " + file.at("paths")[i].get<std::string>();
  }
  return line;
}

std::string verdict(const Json& report) {
  const std::uint64_t repaired = report.at("faults_repaired");
  const std::uint64_t left = report.at("faults_left");
  const std::size_t files = report.at("damaged_files").size();
  if (report.at("result") == "clean") return "clean";
  if (report.at("result") == "repaired") return counted(repaired, "fault") + " repaired";
  return fmt::format("{}{} left, {}",
                     repaired > 0 ? counted(repaired, "fault") + " repaired, " : "",
                     counted(left, "fault"),
                     files > 0 ? counted(files, "file") + " damaged" : "and no file found damaged");
}

}  // namespace

std::string groups_text(const Json& member) {
  constexpr std::size_t kLetters = 26;
  std::string text;
  for (const std::size_t group : member.at("groups")) {
    text +=
        fmt::format("{}{}{}", text.empty() ? "" : ",", static_cast<char>('A' + group % kLetters),
                    group < kLetters ? "" : std::to_string(group / kLetters));
  }
  return text.empty() ? "-" : text;
}

std::string repair_cost(const Json& totals) {
  return fmt::format("rebuilt {} by reading {}, where Reed-Solomon reads {}",
                     size_text(totals.at("bytes_rebuilt")), size_text(totals.at("bytes_read")),
                     size_text(totals.at("reed_solomon_bytes")));
}

void print_check(const Json& report, bool as_json) {
  if (as_json) return print_json(report);
  for (const Json& fault : report.at("faults")) {
    say((fault.at("repaired") == true ? "repaired: " : "fault: ") +
        fault.at("message").get<std::string>());
  }
  for (const Json& file : report.at("damaged_files")) say("damaged: " + damage_line(file));
  for (const Json& note : report.at("notes")) say("note: " + note.get<std::string>());
  say(fmt::format("Verified {} in {}, for {}: {}.", size_text(report.at("bytes_verified")),
                  counted(report.at("segments"), "segment"), counted(report.at("inodes"), "inode"),
                  verdict(report)));
  if (!report.at("damaged_files").empty()) {
    say("Bring back any disk that is away. Otherwise restore those files from a backup, or delete "
        "them.");
  }
}

}  // namespace mendfs::tools

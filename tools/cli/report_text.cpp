#include "tools/cli/report_text.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/state/wall_clock.h"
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

std::string age_text(std::int64_t time) {
  return duration_text(std::max<std::int64_t>(fs::wall_clock().seconds - time, 1)) + " ago";
}

void print_warnings(const Json& result) {
  for (const Json& warning : result.at("warnings")) warn(warning.get<std::string>());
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
    say("Bring back any disk that is missing, and follow any note above. Only if that fails, "
        "restore "
        "those files from a backup, or delete them.");
  }
}

std::vector<std::string> domain_lines(const Json& status) {
  if (status.at("domains").empty()) return {};
  std::vector<std::string> lines = {status.at("domain_policy") == "local"
                                        ? "local: each group is kept inside one domain"
                                        : "spread: shards are spread over the domains"};
  for (const Json& domain : status.at("domains")) {
    lines.push_back(fmt::format(
        "{} ({}): {}", domain.at("name").get<std::string>(), counted(domain.at("disks"), "disk"),
        domain.at("loss_survivable") == true
            ? "its loss is survivable"
            : "its loss is NOT survivable, for " + domain.at("would_lose").get<std::string>()));
  }
  return lines;
}

std::string recode_text(const Json& recode, std::uint64_t bytes_left) {
  const std::string left = size_text(bytes_left) + " left";
  if (recode.at("state") == "waiting") {
    return "waiting, with " + left + ": " + recode.at("reason").get<std::string>();
  }
  return recode.at("state") == "pending" ? "goes on once it is mounted; " + left
                                         : "running; " + left;
}

void print_layout(const Json& report) {
  const char* const source = report.at("source") == "own"      ? "set here"
                             : report.at("source") == "volume" ? "the volume's"
                                                               : "from its directory";
  say(fmt::format("{}: {} ({})", report.at("path").get<std::string>(),
                  report.at("layout").get<std::string>(), source));
  say(report.at("survives") == 0
          ? "  Survives  no lost disk"
          : "  Survives  any " + counted(report.at("survives"), "lost disk"));
  say(fmt::format("  Costs     {:.2f} bytes on the disks for each byte stored",
                  report.at("overhead").get<double>()));
  for (const Json& part : report.at("stored")) {
    say(fmt::format("  Stored    {} in {}", size_text(part.at("bytes")),
                    part.at("layout").get<std::string>()));
  }
  if (report.at("bytes_to_recode") > 0) {
    say("  Recode    " + recode_text(report.at("recode"), report.at("bytes_to_recode")));
  }
  for (const Json& other : report.at("exceptions")) {
    say(fmt::format("  Except    {}, which keeps {}", other.at("path").get<std::string>(),
                    other.at("layout").get<std::string>()));
  }
}

}  // namespace mendfs::tools

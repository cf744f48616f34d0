#include "tools/cli/status_text.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/state/wall_clock.h"
#include "tools/cli/report_text.h"

namespace mendfs::tools {
namespace {

using fs::Json;
using Lines = std::vector<std::string>;

std::string text(const Json& object, const char* key) { return object.at(key); }
std::uint64_t number(const Json& object, const char* key) { return object.at(key); }
std::string size(const Json& object, const char* key) { return size_text(number(object, key)); }

Lines repair_lines(const Json& status) {
  const Json& repair = status.at("repair");
  const std::string state = text(repair, "state");
  const std::string shards = counted(number(repair, "shards_left"), "shard");
  Lines lines;
  if (state == "running") {
    lines = {fmt::format("running {} of {}, {} left",
                         bar(repair.at("done_bytes"), repair.at("total_bytes")),
                         size(repair, "total_bytes"), shards)};
  } else if (state == "grace") {
    lines = {fmt::format("starts in {} unless the disk comes back; {} to rebuild",
                         duration_text(repair.at("grace_seconds_left")), shards)};
  } else if (state == "paused") {
    lines = {fmt::format("paused, with {} to rebuild: mendfs pace {} repair --resume", shards,
                         shell_quoted(text(status, "volume")))};
  } else if (state == "pending") {
    lines = {fmt::format("{} to rebuild: mount it, or run", shards),
             "  mendfs scrub " + shell_quoted(text(status, "volume"))};
  } else if (state == "waiting" && repair.at("commands").empty() &&
             std::ranges::any_of(status.at("disks"), [](const Json& disk) {
               return disk.value("written_apart", false) ||
                      (disk.value("standing", Json()).is_string() &&
                       disk.at("standing") != "in-step");
             })) {
    lines = {"waiting for the disks that are kept out"};
  } else if (state == "waiting" && repair.at("commands").empty()) {
    lines = {fmt::format("waiting, with no space for {}; free some on the disks", shards)};
  } else if (state == "waiting") {
    lines = {"waiting, with no spare to rebuild on. Bring the disk back, or run"};
    for (const Json& command : repair.at("commands")) {
      lines.push_back("  " + command.get<std::string>());
    }
  } else {
    lines = {text(status, "state") == "healthy" ? "nothing to do" : "nothing that it can do now"};
  }
  if (number(repair, "bytes_rebuilt") > 0) lines.push_back(repair_cost(repair));
  return lines;
}

Lines space_lines(const Json& status) {
  Lines lines = {
      fmt::format("{} free of {}", size(status, "free_bytes"), size(status, "total_bytes"))};
  for (const Json& part : status.at("stranded")) {
    lines.push_back(fmt::format("{} is stranded: {}", size(part, "bytes"), text(part, "reason")));
  }
  return lines;
}

Lines domains_with_traffic(const Json& status) {
  Lines lines = domain_lines(status);
  const std::uint64_t crossed = number(status.at("repair"), "bytes_across_domains") +
                                number(status.at("rebalance"), "bytes_across_domains");
  if (!lines.empty()) {
    lines.push_back(size_text(crossed) + " has crossed domains to repair or move shards");
  }
  return lines;
}

std::string scrub_line(const Json& scrub) {
  const std::int64_t age =
      fs::wall_clock().seconds - scrub.at("verified_since").get<std::int64_t>();
  std::string line =
      fmt::format("{}; all was verified or written in the last {}", text(scrub, "state"),
                  duration_text(std::max<std::int64_t>(age, 1)));
  if (number(scrub, "bytes_verified") == 0) return line;
  return fmt::format("{}; {} read, {} found", line, size(scrub, "bytes_verified"),
                     counted(number(scrub, "faults_found"), "fault"));
}

/// What a disk is doing, from two looks at it.
std::string activity(const Json& disk, const Json& before, double seconds) {
  std::string said;
  for (const Json& earlier : before) {
    if (earlier.at("path") != disk.at("path") || earlier.at("state") != disk.at("state")) continue;
    for (const auto& [key, verb] :
         {std::pair("bytes_read", "reading"), std::pair("bytes_written", "writing")}) {
      if (number(disk, key) <= number(earlier, key)) continue;
      const auto bytes = static_cast<double>(number(disk, key) - number(earlier, key));
      said +=
          fmt::format("{} {}/s  ", verb, size_text(static_cast<std::uint64_t>(bytes / seconds)));
    }
  }
  return said;
}

/// If there are more disks than `max_lines` allows, those with the least to say are left out.
Lines disk_lines(const Json& disks, const Json& before, double seconds, std::size_t max_lines) {
  const bool has_domains =
      std::ranges::any_of(disks, [](const Json& disk) { return !disk.at("domain").is_null(); });
  std::vector<Lines> rows = {{"DISK", has_domains ? "DOMAIN GROUP" : "GROUP", "STATE", "FREE",
                              "READ", "WRITTEN", "ERRORS"}};
  for (const Json& disk : disks) {
    std::string remark = text(disk, "reason");
    if (!disk.at("replaced_by").is_null()) {
      remark = "being replaced by " + text(disk, "replaced_by");
    }
    if (disk.at("draining") == true) {
      remark = "being removed; " + counted(disk.at("shards"), "shard") + " left";
    }
    const std::string domain =
        !has_domains
            ? ""
            : fmt::format("{:6} ", disk.at("domain").is_null() ? "-" : text(disk, "domain"));
    rows.push_back({text(disk, "path"), domain + groups_text(disk), text(disk, "state"),
                    number(disk, "total_bytes") > 0 ? size(disk, "free_bytes") : "-",
                    size(disk, "bytes_read"), size(disk, "bytes_written"),
                    std::to_string(number(disk, "errors") + number(disk, "bad_shards")),
                    remark.empty() ? activity(disk, before, seconds) : remark});
  }
  if (rows.size() <= max_lines) return table(rows, "lllrrrrl");
  const auto has_unknown_frames = [](const Lines& row) { return !row.back().empty(); };
  std::stable_partition(rows.begin() + 1, rows.end(), has_unknown_frames);
  std::stable_partition(rows.begin() + 1, rows.end(),
                        [](const Lines& row) { return row[2] != "online"; });
  rows.resize(std::max<std::size_t>(max_lines, 2) - 1);
  Lines lines = table(rows, "lllrrrrl");
  lines.push_back(fmt::format("  and {} more", disks.size() + 1 - rows.size()));
  return lines;
}

}  // namespace

std::string state_line(const Json& status) {
  std::string state = text(status, "state");
  const std::uint64_t losses = number(status, "losses_survivable");
  if (state == "damaged") return state;
  if (losses == 0) return state + "; another lost disk may lose data";
  return fmt::format("{}; survives any {}", state,
                     counted(losses, state == "healthy" ? "lost disk" : "more lost disk"));
}

Lines status_text(const Json& status, const Json& disks_before, double seconds,
                  const Screen& screen) {
  Lines lines;
  const auto field = [&](const char* name, const Lines& values) {
    for (const std::string& value : values) {
      lines.push_back(fmt::format("{:8}{}", std::exchange(name, ""), value));
    }
  };
  const std::string where =
      status.at("mount_point").is_null()
          ? "not mounted"
          : fmt::format("mounted {}on {}", status.at("read_only") == true ? "read-only " : "",
                        text(status, "mount_point"));
  // A disk and its replacement count as one.
  const std::size_t disks = std::ranges::count_if(
      status.at("disks"), [](const Json& disk) { return disk.at("replaced_by").is_null(); });
  field("Volume", {fmt::format("{}, {}", text(status, "volume"), where)});
  field("State", {state_line(status)});
  field("Layout",
        {fmt::format("{} on {}{}; SIMD kernel {}", text(status, "layout"), counted(disks, "disk"),
                     status.at("encrypted") == true ? ", encrypted" : "", text(status, "kernel"))});
  if (!status.at("stand_in").is_null()) {
    field("", {fmt::format("new data gets {} until the pool is whole", text(status, "stand_in"))});
  }
  field("Space", space_lines(status));
  // A daemon of an older release lacks these keys.
  if (status.value("logged_bytes", 0U) > 0) {
    field("", {fmt::format("{} of small writes are in the log, and will be striped later",
                           size(status, "logged_bytes"))});
  }
  if (status.value("ranges_being_freed", 0U) > 0) field("", {"deleted data is still being freed"});
  field("Domains", domains_with_traffic(status));
  field("Repair", repair_lines(status));
  if (const Json& recode = status.at("recode"); recode.at("state") != "idle") {
    field("Recode", {recode_text(recode, recode.at("bytes_left"))});
  }
  if (const Json& rebalance = status.at("rebalance"); rebalance.at("state") != "idle") {
    field("Balance", {fmt::format("{}; {} moved, about {} left", text(rebalance, "state"),
                                  size(rebalance, "bytes_moved"), size(rebalance, "bytes_left"))});
  }
  field("Scrub", {scrub_line(status.at("scrub"))});
  field("Advice", status.at("advice"));
  lines.emplace_back();
  const std::size_t room = screen.rows - std::min(screen.rows, lines.size() + 1);
  std::ranges::move(disk_lines(status.at("disks"), disks_before, seconds, room),
                    std::back_inserter(lines));
  return lines;
}

}  // namespace mendfs::tools

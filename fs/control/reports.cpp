#include "fs/control/reports.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/upkeep/file_map.h"
#include "fs/upkeep/health.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

using backend::DiskStatus;

std::int64_t whole_seconds(Clock::duration duration) {
  return std::chrono::ceil<std::chrono::seconds>(duration).count();
}

Json groups_of(const codec::Layout& layout, std::size_t shard) {
  Json groups = Json::array();
  for (std::size_t i = 0; i < layout.groups().size(); ++i) {
    if (std::ranges::count(layout.groups()[i], shard) > 0) groups.push_back(i);
  }
  return groups;
}

const char* name_of(VolumeState state) {
  constexpr std::array kNames = {"healthy", "degraded", "damaged"};
  return kNames.at(static_cast<std::size_t>(state));
}

const char* name_of(FaultKind kind) {
  constexpr std::array kNames = {"metadata", "log", "label", "disk", "shard", "parity"};
  return kNames.at(static_cast<std::size_t>(kind));
}

Json disk_report(const Health& health, const DiskStatus& disk, const codec::Layout& layout) {
  Json heir;
  for (const Health::Disk& other : health.disks) {
    const backend::Member& member = other.status.member;
    if (member.id == disk.member.replaced_by) heir = as_utf8(member.path.native());
  }
  const bool is_there = is_readable(disk.state);
  return {{"path", as_utf8(disk.member.path.native())},
          {"state", name_of(disk.state)},
          {"reason", as_utf8(disk.reason)},
          {"written_apart", disk.is_rival},
          {"slot", disk.member.slot},
          {"groups", groups_of(layout, disk.member.slot)},
          {"replaced_by", heir},
          {"total_bytes", is_there ? disk.space.total_bytes : 0},
          {"free_bytes", is_there ? disk.space.free_bytes : 0},
          {"bytes_read", disk.bytes_read},
          {"bytes_written", disk.bytes_written},
          {"errors", disk.errors}};
}

bool is_waiting(const Health& health) { return health.shards_homeless > 0 || health.lacks_disks; }

/// The commands that would give waiting shards a disk, or finish doing so.
std::vector<std::string> replace_commands(const Health& health, const std::string& volume) {
  std::vector<std::string> commands;
  for (const Health::Disk& disk : health.disks) {
    if (!is_waiting(health) || !disk.is_missed || disk.status.member.replaced_by ||
        disk.status.is_rival) {
      continue;
    }
    commands.push_back(fmt::format("mendfs disk replace {} {} NEW_DISK", volume,
                                   shell_quoted(disk.status.member.path.native())));
  }
  return commands;
}

Json repair_report(Volume& volume, const Health& health) {
  Clock::duration grace_left{};
  for (const Health::Disk& disk : health.disks) {
    if (disk.is_missed) grace_left = std::max(grace_left, disk.grace_left);
  }
  const bool is_automatic = volume.upkeep().is_started() && volume.store().is_writable();
  const RepairTotals totals = volume.upkeep().repairer().totals();
  const char* state = "idle";
  if (health.shards_ready > 0) {
    state = is_automatic || totals.segment_bytes > 0 ? "running" : "pending";
  } else if (is_waiting(health)) {
    state = "waiting";
  } else if (health.shards_in_grace > 0) {
    state = is_automatic ? "grace" : "pending";
  }
  const std::uint64_t done = health.shards_ready > 0 ? totals.pass_bytes : 0;
  Json report = {
      {"state", state},
      {"shards_left", health.shards_ready + health.shards_in_grace + health.shards_homeless},
      {"done_bytes", done + std::min(totals.segment_bytes, health.bytes_ready)},
      {"total_bytes", done + health.bytes_ready},
      {"grace_seconds_left", health.shards_in_grace > 0 ? whole_seconds(grace_left) : 0},
      {"commands",
       replace_commands(health, shell_quoted(volume.store().directory().path().native()))}};
  report.update(repair_totals_report(totals));
  return report;
}

Json scrub_report(Volume& volume) {
  const Options& options = volume.store().options();
  const Scrubber& scrubber = volume.upkeep().scrubber();
  const bool is_on = volume.upkeep().is_started() && volume.store().is_writable() &&
                     options.scrub_interval.count() > 0;
  const Metadata::Lock state = volume.store().lock();
  std::int64_t oldest = state->settings.volume().log_scrubbed_at;
  if (const auto data = state->segments.next_to_scrub(INT64_MAX - 1)) {
    oldest = std::min(oldest, data->scrubbed_at);
  }
  return {{"state", !is_on                  ? "off"
                    : scrubber.is_running() ? "running"
                                            : "idle"},
          {"interval_seconds", options.scrub_interval.count()},
          {"bytes_per_second", options.scrub_bytes_per_second},
          {"verified_since", oldest},
          {"bytes_verified", scrubber.bytes_verified()},
          {"faults_found", scrubber.faults_found()}};
}

std::vector<std::string> advice(Store& store, const Health& health) {
  const std::string volume = shell_quoted(store.directory().path().native());
  std::vector<std::string> lines;
  if (health.state == VolumeState::kDamaged) {
    lines.push_back(
        fmt::format("Some data cannot be read. Bring back any disk that is away; "
                    "`mendfs fsck {}` names the files.",
                    volume));
  }
  if (health.commit_failure) {
    lines.push_back(
        fmt::format("Recent changes are only in memory: {}", health.commit_failure.message));
  }
  for (const Health::Disk& disk : health.disks) {
    if (!disk.status.is_rival) continue;
    const std::string path = shell_quoted(disk.status.member.path.native());
    lines.push_back(
        fmt::format("Disk {0} was written apart from the others. To give up those changes: `mendfs "
                    "disk add {1} {0} --rejoin`. "
                    "To keep them instead: `mendfs recover` with the disks of that part alone.",
                    path, volume));
  }
  if (!store.is_writable() && !store.options().read_only) {
    lines.push_back("It is read-only: " + store.read_only_reason());
  }
  return lines;
}

}  // namespace

Json texts(const std::vector<std::string>& lines) {
  Json array = Json::array();
  for (const std::string& line : lines) array.push_back(as_utf8(line));
  return array;
}

Json repair_totals_report(const RepairTotals& totals) {
  return {{"shards_rebuilt", totals.shards},
          {"bytes_rebuilt", totals.rebuilt_bytes},
          {"bytes_read", totals.read_bytes},
          {"reed_solomon_bytes", totals.reed_solomon_bytes}};
}

Json status_report(Volume& volume, const std::optional<std::filesystem::path>& mount_point) {
  Store& store = volume.store();
  const codec::Layout& layout = store.planner().layout();
  const Health health = assess_health(store, volume.upkeep().repairer());
  const Room::Figures capacity = volume.capacity();
  Json disks = Json::array();
  for (const Health::Disk& disk : health.disks) {
    disks.push_back(disk_report(health, disk.status, layout));
  }

  return {{"volume", as_utf8(store.directory().path().native())},
          {"uuid", to_hex(store.pool().volume())},
          {"mount_point", mount_point ? Json(as_utf8(mount_point->native())) : Json()},
          {"state", name_of(health.state)},
          {"losses_survivable", health.losses_survivable},
          {"read_only", mount_point && !store.is_writable()},
          {"layout", layout.spec()},
          {"n", layout.n()},
          {"k", layout.k()},
          {"kernel", store.options().kernel.name()},
          {"total_bytes", capacity.total_bytes},
          {"free_bytes", capacity.free_bytes},
          {"reclaimable_bytes", capacity.reclaimable_bytes},
          {"metadata_copies", health.log_copies},
          {"disks", disks},
          {"repair", repair_report(volume, health)},
          {"scrub", scrub_report(volume)},
          {"advice", texts(advice(store, health))}};
}

Json check_report(const CheckReport& report) {
  Json faults = Json::array();
  for (const Fault& fault : report.faults) {
    faults.push_back({{"kind", name_of(fault.kind)},
                      {"message", as_utf8(fault.message)},
                      {"repaired", fault.repaired}});
  }
  Json files = Json::array();
  for (const DamagedFile& file : report.damaged_files) {
    Json ranges = Json::array();
    for (const ByteRange& range : file.damage.ranges) {
      ranges.push_back({{"offset", range.start}, {"length", range.end - range.start}});
    }
    files.push_back({{"path", file.paths.empty() ? Json() : Json(as_utf8(file.paths.front()))},
                     {"paths", texts(file.paths)},
                     {"inode", file.inode},
                     {"bytes", file.damage.bytes},
                     {"ranges", ranges}});
  }
  const bool is_whole = report.faults_left == 0 && files.empty();
  return {{"result", !is_whole                    ? "faults"
                     : report.faults_repaired > 0 ? "repaired"
                                                  : "clean"},
          {"faults_repaired", report.faults_repaired},
          {"faults_left", report.faults_left},
          {"faults", faults},
          {"damaged_files", files},
          {"notes", texts(report.notes)},
          {"inodes", report.inodes},
          {"segments", report.segments},
          {"bytes_verified", report.bytes_verified}};
}

Json map_report(Store& store, meta::InodeId inode) {
  const FileMap map = map_file(store, inode);
  std::map<backend::DiskId, DiskStatus> disks;
  for (const DiskStatus& disk : store.pool().disks()) disks[disk.member.id] = disk;

  Json segments = Json::array();
  for (const MappedSegment& mapped : map.segments) {
    const backend::Segment& segment = mapped.segment;
    Json shards = Json::array();
    for (std::size_t i = 0; i < segment.shards.size(); ++i) {
      const DiskStatus& disk = disks[segment.shards[i].disk];
      shards.push_back(
          {{"index", i},
           {"disk", as_utf8(disk.member.path.native())},
           {"file",
            as_utf8((disk.member.path / backend::ShardName{segment.id, i}.path()).native())},
           {"state", is_readable(disk.state) ? name_of(segment.shards[i].state) : "away"},
           {"groups", groups_of(segment.layout(), i)},
           {"holds_file", mapped.holders.test(i)},
           {"is_read", mapped.reads.test(i)}});
    }
    segments.push_back({{"segment", segment.id.number},
                        {"layout", segment.layout().spec()},
                        {"start", mapped.start},
                        {"end", mapped.end},
                        {"bytes", mapped.bytes},
                        {"shards", shards}});
  }
  return {{"inode", inode}, {"size", map.inode.size}, {"segments", segments}};
}

}  // namespace mendfs::fs

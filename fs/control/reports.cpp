#include "fs/control/reports.h"

#include <nlohmann/json.hpp>
#include <ranges>

#include "backend/base/text.h"
#include "fs/admin/file_map.h"
#include "fs/state/policy.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

using backend::DiskStatus;

const char* name_of(FaultKind kind) {
  constexpr std::array kNames = {"metadata", "log", "label", "disk", "shard", "parity"};
  return kNames.at(static_cast<std::size_t>(kind));
}

}  // namespace

Json groups_report(const codec::Layout& layout, std::size_t shard) {
  Json groups = Json::array();
  for (std::size_t i = 0; i < layout.groups().size(); ++i) {
    if (std::ranges::count(layout.groups()[i], shard) > 0) groups.push_back(i);
  }
  return groups;
}

Json texts(const std::vector<std::string>& lines) {
  Json array = Json::array();
  for (const std::string& line : lines) array.push_back(as_utf8(line));
  return array;
}

Json shard_work_report(const ShardWork& work) {
  return {{"shards_rebuilt", work.shards},
          {"bytes_rebuilt", work.rebuilt_bytes},
          {"bytes_read", work.read_bytes},
          {"reed_solomon_bytes", work.reed_solomon_bytes},
          {"bytes_across_domains", work.crossed_bytes}};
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
    for (const Range& range : file.damage.ranges) {
      ranges.push_back({{"offset", range.from}, {"length", range.size()}});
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
          {"set_aside", set_aside_report(report.set_aside)},
          {"inodes", report.inodes},
          {"segments", report.segments},
          {"bytes_verified", report.bytes_verified}};
}

Json set_aside_report(const meta::SetAside& count) {
  return {{"files", count.files}, {"bytes", count.bytes}};
}

Json purge_report(const std::vector<PurgedDisk>& disks) {
  Json report = Json::array();
  for (const PurgedDisk& disk : disks) {
    report.push_back({{"path", as_utf8(disk.path.native())},
                      {"is_away", disk.is_unavailable},
                      {"set_aside", set_aside_report(disk.set_aside)},
                      {"oldest", disk.oldest},
                      {"newest", disk.newest},
                      {"needed", set_aside_report(disk.needed)}});
  }
  return report;
}

Json map_report(Volume& volume, meta::InodeId inode) {
  const FileMap map = map_file(volume, inode);
  std::map<backend::DiskId, DiskStatus> disks;
  for (const DiskStatus& disk : volume.pool.disks()) disks[disk.member.id] = disk;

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
           {"groups", groups_report(segment.layout(), i)},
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

Json recode_report(Volume& volume) {
  const bool has_work = volume.recoder.has_work();
  const std::string reason = has_work ? volume.scheduler.blocked_reason(volume.recoder) : "";
  const std::uint64_t bytes_left = volume.metadata.lock()->recodings.bytes_left();
  return {{"state", !has_work             ? "idle"
                    : !reason.empty()     ? "waiting"
                    : volume.is_working() ? "running"
                                          : "pending"},
          {"reason", as_utf8(reason)},
          {"bytes_left", bytes_left},
          {"bytes_recoded", volume.recoder.bytes_moved()}};
}

Json layout_report(Volume& volume, const LayoutUsage& usage) {
  constexpr std::array kSources = {"volume", "directory", "own"};
  Json stored = Json::array();
  Json exceptions = Json::array();
  std::uint64_t total = 0;
  {
    const Metadata::Lock state = volume.metadata.lock();
    for (const auto& [id, bytes] : usage.stored_bytes) {
      stored.push_back({{"layout", state->layouts.at(id)->layout().spec()}, {"bytes", bytes}});
      total += bytes;
    }
    for (const meta::InodeId inode : usage.exceptions) {
      for (const std::string& path : state->tree.paths_of(inode) | std::views::take(1)) {
        exceptions.push_back(
            {{"path", as_utf8(path)}, {"layout", wanted_code(*state, inode)->layout().spec()}});
      }
    }
  }
  const codec::Layout& layout = usage.wanted->layout();
  return {{"layout", layout.spec()},
          {"source", kSources.at(static_cast<std::size_t>(usage.source))},
          {"survives", layout.distance() - 1},
          {"overhead", layout.overhead()},
          {"bytes", total},
          {"bytes_to_recode", std::min(total, usage.bytes_to_recode)},
          {"stored", stored},
          {"exceptions", exceptions},
          {"recode", recode_report(volume)}};
}

}  // namespace mendfs::fs

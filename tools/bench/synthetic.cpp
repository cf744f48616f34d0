#include "tools/bench/synthetic.h"

#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "backend/segment/placement.h"
#include "fs/control/reports.h"

namespace mendfs::bench {
namespace {

using meta::InodeId;

constexpr std::uint64_t kFilesPerDirectory = 1000;
constexpr std::uint64_t kPhantomRows = 16384;

InodeId found_or_made(fs::Volume& volume, fs::Place place, std::uint32_t type) {
  const std::optional<meta::Inode> found = volume.names.lookup(place);
  const InodeId id = found ? found->id : volume.names.make(place, {type | 0755}).id;
  volume.names.forget(id, 1);
  return id;
}

}  // namespace

void add_files(fs::Volume& volume, std::uint64_t first, std::uint64_t end, bool in_one) {
  const InodeId top = found_or_made(volume, {InodeId::kRoot, in_one ? "flat" : "tree"}, S_IFDIR);
  const Bytes contents(100, 'x');
  InodeId directory = top;
  for (std::uint64_t i = first; i < end; ++i) {
    if (!in_one && (i == first || i % kFilesPerDirectory == 0)) {
      directory = found_or_made(volume, {top, std::to_string(i / kFilesPerDirectory)}, S_IFDIR);
    }
    volume.contents.write(found_or_made(volume, {directory, std::to_string(i)}, S_IFREG), 0,
                          contents);
  }
  volume.sync();
}

void add_small_segments(fs::Volume& volume, std::uint64_t count) {
  const InodeId directory = found_or_made(volume, {InodeId::kRoot, "small"}, S_IFDIR);
  const Bytes contents(4000, 'x');
  for (std::uint64_t i = 0; i < count; ++i) {
    volume.contents.write(found_or_made(volume, {directory, std::to_string(i)}, S_IFREG), 0,
                          contents);
    volume.sync();
    const std::uint64_t newest = volume.metadata.lock()->settings.volume().next_segment - 1;
    volume.committer.close_segment(newest);
  }
}

void add_phantom_segments(fs::Volume& volume, std::uint64_t count) {
  const backend::Placement placement(volume.pool);
  const InodeId file = found_or_made(volume, {InodeId::kRoot, "phantom"}, S_IFREG);
  backend::Segment segment{{backend::SegmentKind::kData, volume.access.epoch.id},
                           volume.metadata.volume_code(),
                           64,
                           kPhantomRows};
  const std::uint64_t bytes = kPhantomRows * segment.row_bytes();

  for (std::uint64_t i = 0; i < count; ++i) {
    segment.id.number = volume.metadata.lock()->settings.volume().next_segment;
    segment.shards.clear();
    for (const backend::DiskId disk : placement.place(*segment.planner, i)) {
      segment.shards.push_back({disk});
    }
    {
      const fs::Metadata::Lock state = volume.metadata.lock();
      const std::uint64_t live = i % 10 == 0 ? bytes / 20 * 19 : bytes;
      meta::Inode inode = state->tree.find(file).value();
      state->catalogue.store(segment);
      state->usage.note_appended(segment.id.number, live, bytes - live);
      state->extents.insert({file, inode.size, live, segment.id.number, 0, kPhantomRows, 0});
      inode.allocated = inode.size += live;
      state->tree.update(inode);
      meta::VolumeRow row = state->settings.volume();
      row.next_segment = segment.id.number + 1;
      state->settings.put(row);
    }
    if (i % 10'000 == 0) volume.sync();
  }
  volume.sync();
}

std::vector<std::pair<std::string, std::function<void()>>> catalogue_free_work(fs::Volume& volume,
                                                                               bool is_degraded) {
  const auto status = [&] { std::ignore = fs::status_report(volume, std::nullopt); };
  const auto start_repair = [&] {
    bool has_begun = false;
    volume.repairer.repair_all({}, [&](std::uint64_t done, std::uint64_t) {
      has_begun |= done > 0;
      return !has_begun;
    });
    if (!has_begun) throw Error(EINVAL, "no repair began");
  };
  if (is_degraded) {
    return {{"status with a disk missing", status}, {"start of a repair", start_repair}};
  }

  const auto commit = [&] {
    volume.contents.write(found_or_made(volume, {InodeId::kRoot, "real"}, S_IFREG), 0, Bytes(4096));
    volume.sync();
  };
  return {{"status", status},
          {"df", [&] { std::ignore = volume.free_space.figures(); }},
          {"commit", commit}};
}

}  // namespace mendfs::bench

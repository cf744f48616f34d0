#include "fs/opening/identify.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "backend/segment/checksum.h"
#include "meta/segments.h"
#include "meta/settings.h"

namespace mendfs::fs {

Uuid volume_of(std::span<const std::filesystem::path> disks, const Options& options,
               const std::optional<backend::Label>& at_home) {
  std::optional<std::pair<Uuid, std::filesystem::path>> first;
  for (const std::filesystem::path& path : disks) {
    std::optional<Uuid> volume;
    const Failure failure = Failure::of([&] {
      const std::unique_ptr<backend::Directory> disk = options.open_directory(path);
      const std::optional<backend::Label> label = backend::read_label(*disk).label;
      volume = label ? label->volume : backend::volume_in_headers(*disk);
    });
    if (failure && failure.code != ENOENT && !is_io_failure(failure.code)) {
      throw Error(failure.code, fmt::format("cannot use {}: {}", path.native(), failure.message));
    }
    if (!volume) continue;
    if (!first) first.emplace(*volume, path);
    if (first->first == *volume) continue;
    throw Error(EINVAL, fmt::format("{} and {} are disks of different volumes; name those of one",
                                    first->second.native(), path.native()));
  }
  if (!first && at_home) return at_home->volume;
  if (!first) {
    throw Error(
        EINVAL,
        "none of these directories is a mendfs disk; check the paths. If an encrypted volume has "
        "lost every label, only its VOLUME directory has the key: run `mendfs disk add` with that");
  }
  return first->first;
}

std::optional<backend::DiskId> member_without_label(meta::Database& database,
                                                    const std::filesystem::path& path,
                                                    std::span<const backend::ShardName> shards,
                                                    std::span<const backend::Frame> frames) {
  const meta::Segments segments(database);
  std::map<std::uint32_t, std::size_t> votes;
  for (const auto& [id, index] : shards) {
    const std::optional<meta::SegmentRow> row = segments.find(id.number);
    if (row && row->epoch_id == id.epoch_id && index < row->shards.size()) {
      ++votes[row->shards[index].disk];
    }
  }
  const auto best = std::ranges::max_element(votes, {}, &decltype(votes)::value_type::second);
  if (best != votes.end()) return backend::DiskId{best->first};
  for (const meta::DiskRow& disk : meta::Settings(database).disks()) {
    if (!frames.empty() && disk.path == path.native()) return backend::DiskId{disk.id};
  }
  return std::nullopt;
}

}  // namespace mendfs::fs

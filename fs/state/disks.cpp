#include "fs/state/disks.h"

#include <algorithm>

namespace mendfs::fs {

void record_disks(Metadata& metadata, const backend::Pool& pool) {
  const std::vector<backend::DiskStatus> disks = pool.disks();
  const Metadata::Lock state = metadata.lock();
  for (const backend::DiskStatus& disk : disks) {
    state->settings.update_location(to_row(disk.member));
  }
}

void record_errors(Metadata& metadata, const backend::Pool& pool) {
  const Metadata::Lock state = metadata.lock();
  for (const backend::DiskStatus& disk : pool.disks()) {
    const std::uint64_t fresh =
        disk.errors - std::exchange(state->recorded_errors[disk.member.id], disk.errors);
    if (fresh > 0) state->settings.add_errors(number_of(disk.member.id), {.io = fresh});
  }
}

meta::DiskErrors errors_of(Metadata& metadata, const backend::DiskStatus& disk) {
  const Metadata::Lock state = metadata.lock();
  meta::DiskErrors errors = state->settings.errors_of(number_of(disk.member.id));
  errors.io += minus(disk.errors, state->recorded_errors[disk.member.id]);
  return errors;
}

bool has_full_width(Metadata& metadata, const backend::Pool& pool) {
  const std::size_t width = std::ranges::count_if(pool.disks(), &backend::DiskStatus::takes_shards);
  return std::ranges::all_of(metadata.wanted_codes(),
                             [&](const Code& code) { return code->layout().n() <= width; });
}

// A segment has at most one shard on each disk.
bool may_lack_data(Metadata& metadata, const backend::Pool& pool) {
  const std::vector<backend::DiskStatus> disks = pool.disks();
  const Metadata::Lock state = metadata.lock();
  const std::size_t troubled = std::ranges::count_if(disks, [&](const backend::DiskStatus& disk) {
    const std::uint32_t id = number_of(disk.member.id);
    return is_readable(disk.state) ? state->segments.faulty_shards_on(id) > 0
                                   : state->segments.any_on_disk(id);
  });
  return troubled > 0 &&
         std::ranges::any_of(state->settings.layouts_in_use(), [&](std::uint32_t id) {
           return troubled >= state->layouts.at(id)->layout().distance();
         });
}

}  // namespace mendfs::fs

#include "fs/opening/disk_scanner.h"

#include "backend/log/aside.h"

namespace mendfs::fs {

using backend::Directory;
using backend::DiskStatus;

template <typename Work>
auto DiskScanner::inspect(const std::filesystem::path& path, const Work& work) const {
  std::optional<std::invoke_result_t<const Work&, Directory&>> result;
  const Failure failure = Failure::of([&] {
    result = pool_.ask(entries_.at(path).id, backend::IoClass::kRead, [work](backend::Disk& disk) {
      std::invoke_result_t<const Work&, Directory&> found{};
      const Failure fault =
          Failure::of([&] { disk.inspect([&](Directory& in) { found = work(in); }); });
      if (fault && !is_local_shortage(fault.code)) disk.fail(fault.message);
      fault.throw_if_failed();
      return found;
    });
  });
  if (is_local_shortage(failure.code)) failure.throw_if_failed();
  return result;
}

bool DiskScanner::look_at(std::span<const std::filesystem::path> paths, bool are_named) {
  bool any = false;
  for (const std::filesystem::path& path : paths) {
    const auto id = static_cast<backend::DiskId>(entries_.size() + 1);
    if (!entries_.try_emplace(path, Entry{id, are_named}).second) continue;
    pool_.add({.id = id, .path = path, .is_scan_only = true});
    any = true;
  }
  pool_.probe();
  return any;
}

void DiskScanner::look_aside() {
  std::vector<std::filesystem::path> paths;
  for (const DiskStatus& disk : pool_.disks()) {
    if (!is_readable(disk.state)) continue;
    const auto folders = inspect(disk.member.path, &backend::aside_folders);
    for (const std::string& folder : folders.value_or(std::vector<std::string>())) {
      paths.push_back(disk.member.path / folder);
    }
  }
  look_at(paths, true);
}

std::optional<DiskStatus> DiskScanner::at(const std::filesystem::path& path) const {
  for (DiskStatus& disk : pool_.disks()) {
    if (disk.member.path == path) return std::move(disk);
  }
  return std::nullopt;
}

std::vector<backend::KeySlot> DiskScanner::key_slots() const {
  std::vector<backend::KeySlot> slots;
  for (const DiskStatus& disk : pool_.disks()) {
    if (const auto slot = disk.key_slot()) slots.push_back(*slot);
  }
  return slots;
}

std::vector<FoundDisk> DiskScanner::examine() {
  std::vector<FoundDisk> found;
  for (const DiskStatus& disk : pool_.disks()) {
    if (!is_readable(disk.state)) continue;
    const std::filesystem::path& path = disk.member.path;
    const bool is_named = entries_.at(path).is_named;
    if (!disk.label && !is_named) {
      pool_.remove(disk.member.id);
      continue;
    }
    const auto frames = inspect(path, [identity = pool_.identity()](Directory& directory) {
      return backend::last_frames_on(directory, identity);
    });
    if (frames) found.push_back({path, is_named, {disk.label, *frames}});
  }
  return found;
}

std::vector<backend::ShardName> DiskScanner::sample(const std::filesystem::path& path) const {
  return inspect(path, &backend::sample_of_shards).value_or(std::vector<backend::ShardName>());
}

bool DiskScanner::holds_data_of(const std::filesystem::path& path, std::uint64_t epoch_id) const {
  return inspect(path,
                 [epoch_id](Directory& disk) { return backend::holds_data_of(disk, epoch_id); })
      .value_or(true);
}

}  // namespace mendfs::fs

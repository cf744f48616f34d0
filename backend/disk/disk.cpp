// A disk's file I/O. State changes are in disk_health.cpp, and free space in disk_space.cpp.

#include "backend/disk/disk.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

namespace mendfs::backend {
namespace {

constexpr std::size_t kMaxOpenFiles = 32;
constexpr std::uint64_t kMostUnmeasuredBytes = 64 * kKiB;

/// "a/b/c" gives "a" and "a/b".
std::vector<std::string> folders_above(const std::string& name) {
  std::vector<std::string> folders;
  for (auto end = name.find('/'); end != std::string::npos; end = name.find('/', end + 1)) {
    folders.push_back(name.substr(0, end));
  }
  return folders;
}

/// Reads block by block, so that a bad sector costs one block. Empty if none could be read.
std::optional<std::size_t> salvage(File& file, std::uint64_t first, const Blocks& out) {
  bool any = false;
  std::size_t block = 0;
  for (; block < out.count(); ++block) {
    try {
      if (file.read((first + block) * kBlockBytes, {out.at(block), kBlockBytes}) < kBlockBytes) {
        break;
      }
      any = true;
    } catch (const Error& error) {
      if (!is_io_failure(error.code())) throw;
      std::memset(out.at(block), 0, kBlockBytes);
    }
  }
  return any ? std::optional(block) : std::nullopt;
}

}  // namespace

Disk::Disk(Member member, std::shared_ptr<PoolState> pool)
    : pool_(std::move(pool)), uuid_(member.uuid), is_scan_only_(member.is_scan_only) {
  status_.member = std::move(member);
  status_.left_at = Clock::now();
}

DiskStatus Disk::status() const {
  const MutexLock lock(mutex_);
  DiskStatus status = status_;
  status.checkpoint_reserve_bytes = pool_->checkpoint_reserve_bytes;
  status.latency = latency_.get();
  status.refuses_space = Clock::now() < full_until_;
  return status;
}

DiskState Disk::state() const {
  const MutexLock lock(mutex_);
  return status_.state;
}

void Disk::update(Member member) {
  const MutexLock lock(mutex_);
  member.path = status_.member.path;
  member.stamp = status_.member.stamp;
  status_.member = std::move(member);
  pool_->events.post(kDisksChanged);
}

std::shared_ptr<Directory> Disk::directory_for(Direction direction) const {
  const MutexLock lock(mutex_);
  if (!is_readable(status_.state)) {
    throw Error(ENODEV, "the disk is unavailable: " + status_.reason);
  }
  if (direction != Direction::kRead) {
    if (pool_->fenced) throw Error(EROFS, "another daemon has taken over the disks");
    if (!stamped_ && (direction != Direction::kFree || !status_.is_too_full)) {
      throw Error(EROFS, "the disk is read-only");
    }
  }
  return directory_;
}

template <typename Action>
auto Disk::guarded(Direction direction, const Action& action) {
  const std::shared_ptr<Directory> directory = directory_for(direction);
  try {
    return action(*directory);
  } catch (const Error& error) {
    count_error(direction, error);
    // Report EIO, since callers give codes like EBADMSG other meanings. The text keeps the cause.
    if (is_io_failure(error.code())) throw Error(EIO, error.what());
    throw;
  }
}

std::shared_ptr<File> Disk::find_open(const std::string& name) {
  const MutexLock lock(mutex_);
  const auto kept = std::ranges::find(open_files_, name, &decltype(open_files_)::value_type::first);
  if (kept == open_files_.end()) return nullptr;
  open_files_.splice(open_files_.begin(), open_files_, kept);
  return kept->second;
}

std::shared_ptr<File> Disk::kept_open(Directory& directory, const std::string& name) {
  if (std::shared_ptr<File> file = find_open(name)) return file;
  std::shared_ptr<File> file = directory.open(name, Access::kRead);
  decltype(open_files_) evicted;
  const MutexLock relock(mutex_);
  if (directory_.get() == &directory) open_files_.emplace_front(name, file);
  if (open_files_.size() > kMaxOpenFiles) {
    evicted.splice(evicted.end(), open_files_, std::prev(open_files_.end()));
  }
  return file;
}

void Disk::forget_open(const std::string& name) {
  decltype(open_files_) evicted;
  const MutexLock lock(mutex_);
  const auto kept = std::ranges::find(open_files_, name, &decltype(open_files_)::value_type::first);
  if (kept != open_files_.end()) evicted.splice(evicted.end(), open_files_, kept);
}

std::size_t Disk::read(const std::string& name, std::uint64_t first, const Blocks& out,
                       Access access) {
  const Clock::time_point began = Clock::now();
  const std::size_t blocks = guarded(Direction::kRead, [&](Directory& directory) {
    const std::shared_ptr<File> file =
        access == Access::kRead ? kept_open(directory, name) : directory.open(name, access);
    try {
      return file->read(first * kBlockBytes, out.bytes()) / kBlockBytes;
    } catch (const Error& error) {
      forget_open(name);
      if (access == Access::kRead || !is_io_failure(error.code())) throw;
      const std::optional<std::size_t> salvaged = salvage(*file, first, out);
      if (!salvaged) throw;
      count_error(Direction::kRead, error);
      return *salvaged;
    }
  });
  latency_.note(Clock::now() - began, blocks * kBlockBytes);
  const MutexLock lock(mutex_);
  status_.bytes_read += blocks * kBlockBytes;
  errors_in_a_row_[static_cast<std::size_t>(Direction::kRead)] = 0;
  return blocks;
}

bool Disk::try_read_cached(const std::string& name, std::uint64_t first, const Blocks& out) {
  const std::shared_ptr<File> file = find_open(name);
  if (!file || !file->try_read_cached(first * kBlockBytes, out.bytes())) return false;
  const MutexLock lock(mutex_);
  status_.bytes_read += out.bytes().size();
  return true;
}

std::vector<std::string> Disk::list(const std::string& folder) {
  return guarded(Direction::kRead, [&](Directory& directory) { return directory.list(folder); });
}

std::optional<FileInfo> Disk::stat(const std::string& name) {
  return guarded(Direction::kRead, [&](Directory& directory) { return directory.stat(name); });
}

std::optional<std::uint64_t> Disk::size_of(const std::string& name) {
  const std::optional<FileInfo> info = stat(name);
  return info ? std::optional(info->size) : std::nullopt;
}

void Disk::inspect(const std::function<void(Directory&)>& work) { guarded(Direction::kRead, work); }

void Disk::modify(const std::function<void(Directory&)>& work) { guarded(Direction::kWrite, work); }

// Do not wait for the next probe: a directory that was emptied is no longer ours to write to.
void Disk::expect_label(Directory& directory) {
  const auto is_there = [&](const char* label) { return directory.stat(label).has_value(); };
  if (directory.is_still_at_path() && std::ranges::any_of(kLabelNames, is_there)) return;
  change_state(DiskState::kMissing, "its label is gone");
  throw Error(ENODEV, "the disk's label is gone");
}

std::unique_ptr<File> Disk::create(const std::string& name) {
  return guarded(Direction::kWrite, [&](Directory& directory) {
    expect_label(directory);
    for (const std::string& folder : folders_above(name)) {
      if (directory.stat(folder)) continue;
      directory.make_folder(folder);
      // Another program may have deleted this folder, so earlier folder syncs no longer count.
      const MutexLock lock(mutex_);
      durable_folders_.clear();
    }
    const auto handle =
        std::make_shared<RevocableFile::Handle>(directory.open(name, Access::kCreate));
    const MutexLock lock(mutex_);
    if (directory_.get() != &directory) {
      throw Error(ENODEV, "the disk is unavailable: " + status_.reason);
    }
    std::erase_if(created_files_, [](const auto& file) { return file.expired(); });
    created_files_.push_back(handle);
    return std::make_unique<RevocableFile>(handle);
  });
}

void Disk::write(File& file, std::uint64_t first, const Blocks& blocks) {
  guarded(Direction::kWrite, [&](Directory&) { file.write(first * kBlockBytes, blocks.bytes()); });
  const MutexLock lock(mutex_);
  status_.bytes_written += blocks.bytes().size();
  // An estimate, until the free space is next measured.
  unmeasured_bytes_ += blocks.bytes().size();
  status_.space.free_bytes = minus(status_.space.free_bytes, blocks.bytes().size());
}

void Disk::sync(File& file) {
  const std::optional<Space> space = guarded(Direction::kWrite, [&](Directory& directory) {
    file.sync();
    return unmeasured_bytes_ > kMostUnmeasuredBytes ? std::optional(directory.space())
                                                    : std::nullopt;
  });
  const MutexLock lock(mutex_);
  if (space) {
    unmeasured_bytes_ = 0;
    note_space(*space);
  }
  errors_in_a_row_[static_cast<std::size_t>(Direction::kWrite)] = 0;
}

void Disk::patch(const std::string& name, std::uint64_t first, const Blocks& blocks,
                 const std::vector<std::size_t>& chosen) {
  guarded(Direction::kWrite, [&](Directory& directory) {
    const std::unique_ptr<File> file = directory.open(name, Access::kPatch);
    for (const std::size_t i : chosen) {
      file->write((first + i) * kBlockBytes, {blocks.at(i), kBlockBytes});
    }
    file->sync();
  });
  const MutexLock lock(mutex_);
  status_.bytes_written += chosen.size() * kBlockBytes;
}

void Disk::sync_name(const std::string& name) {
  std::vector<std::string> folders = folders_above(name);
  folders.insert(folders.begin(), ".");
  MutexLock lock(mutex_);
  const bool is_folder_durable = durable_folders_.contains(folders.back());
  lock.unlock();
  guarded(Direction::kWrite, [&](Directory& directory) {
    if (is_folder_durable) return directory.sync_folder(folders.back());
    for (const std::string& folder : folders) directory.sync_folder(folder);
    const MutexLock relock(mutex_);
    if (directory_.get() == &directory) durable_folders_.insert(folders.back());
  });
}

void Disk::rename(const std::string& from, const std::string& to) {
  // Close `to` first, as some file systems cannot replace an open file. Close it again afterwards,
  // in case a reader reopened the old file meanwhile.
  forget_open(to);
  guarded(Direction::kWrite, [&](Directory& directory) { directory.rename(from, to); });
  forget_open(to);
  sync_name(to);
}

void Disk::remove(const std::string& name, std::uint64_t most_bytes) {
  if (most_bytes != UINT64_MAX && size_of(name) > most_bytes) return;
  forget_open(name);
  const Space space = guarded(Direction::kFree, [&](Directory& directory) {
    directory.remove(name);
    return directory.space();
  });
  const MutexLock lock(mutex_);
  note_space(space);
  if (status_.is_too_full) retry_at_ = {};
}

void Disk::sync_removals(const std::set<std::string>& folders) {
  guarded(Direction::kFree, [&](Directory& directory) {
    for (const std::string& folder : folders) {
      if (directory.stat(folder)) directory.sync_folder(folder);
    }
  });
}

// Only empty folders are removed, and the label only if no shards or set-aside logs remain.
void Disk::release() {
  drop_ballast();
  guarded(Direction::kWrite, [](Directory& directory) {
    for (const std::string& folder : directory.list(kDataFolder)) {
      directory.remove(std::string(kDataFolder) + "/" + folder);
    }
    directory.remove(kDataFolder);
    directory.remove(kLogFolder);
    if (!has_shard_folders(directory) && !directory.stat(kAsideFolder)) erase_label(directory);
  });
}

}  // namespace mendfs::backend

// A disk's free space, and its ballast.

#include "backend/disk/disk.h"

namespace mendfs::backend {

void Disk::note_space(const Space& space) {
  status_.space = space;
  const bool refuses = Clock::now() < full_until_ || space.free_files == 0;
  const std::uint64_t free_bytes = refuses ? 0 : space.free_bytes;
  least_free_bytes_ = std::min(least_free_bytes_, free_bytes);
  // Post only once small gains have added up, or another program on the same file system would
  // cause a stream of events.
  if (free_bytes - least_free_bytes_ <= std::max(256 * kKiB, least_free_bytes_ / 64)) return;
  least_free_bytes_ = free_bytes;
  pool_->events.post(kSpaceFreed);
}

void Disk::measure() {
  const Space space = directory_for(Direction::kRead)->space();
  const MutexLock lock(mutex_);
  note_space(space);
}

void Disk::truncate(const std::string& name, std::uint64_t blocks) {
  const std::shared_ptr<Directory> directory = directory_for(Direction::kWrite);
  const std::optional<FileInfo> file = directory->stat(name);
  if (file && file->size > blocks * kBlockBytes) directory->truncate(name, blocks * kBlockBytes);
  measure();
}

bool Disk::create_ballast(std::uint64_t bytes) {
  const std::shared_ptr<Directory> directory = directory_for(Direction::kWrite);
  expect_label(*directory);
  const bool is_created = directory->preallocate(kBallastName, bytes);
  measure();
  const MutexLock lock(mutex_);
  status_.ballast_bytes = is_created ? bytes : 0;
  return is_created;
}

// Always safe: the ballast holds no data.
void Disk::drop_ballast() {
  directory_for(Direction::kWrite)->remove(kBallastName);
  measure();
  const MutexLock lock(mutex_);
  status_.ballast_bytes = 0;
}

void Disk::note_full() {
  constexpr std::chrono::seconds kFullPause(5);
  bool is_evident = false;
  std::ignore = Failure::of([&] {
    measure();
    const Space space = status().space;
    is_evident = space.free_bytes < kMiB || space.free_files == 0;
    drop_ballast();
  });
  // A limit such as a quota does not show in the free space, so count as full for a fixed time.
  const MutexLock lock(mutex_);
  if (!is_evident) full_until_ = Clock::now() + kFullPause;
}

}  // namespace mendfs::backend

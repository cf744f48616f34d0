// A disk's free space, and its ballast.

#include "backend/disk/disk.h"

namespace mendfs::backend {

void Disk::measure() {
  const Space space = directory_for(Direction::kRead)->space();
  const std::scoped_lock lock(mutex_);
  status_.space = space;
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
  const bool is_laid = directory->occupy(kBallastName, bytes);
  measure();
  const std::scoped_lock lock(mutex_);
  status_.ballast_bytes = is_laid ? bytes : 0;
  return is_laid;
}

// It holds no bytes.
void Disk::drop_ballast() {
  directory_for(Direction::kWrite)->remove(kBallastName);
  measure();
  const std::scoped_lock lock(mutex_);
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
  // A quota, say, does not show in the figures, and then only time can tell that it has lifted.
  const std::scoped_lock lock(mutex_);
  if (!is_evident) full_until_ = Clock::now() + kFullPause;
}

}  // namespace mendfs::backend

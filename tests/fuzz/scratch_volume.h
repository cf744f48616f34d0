#pragma once

#include <sys/stat.h>

#include "fs/admin/create.h"
#include "fs/volume.h"
#include "tests/fuzz/harness.h"

namespace mendfs::fuzz {

/// An open volume in scratch(), with one file. Only one may exist at a time.
class ScratchVolume {
 public:
  /// The directories that disk() names: the volume's own, and then empty ones.
  static constexpr std::size_t kDirectories = 7;

  explicit ScratchVolume(const char* spec) {
    const codec::Layout layout = codec::Layout::from_spec(spec);
    std::filesystem::remove_all(home());
    std::vector<std::filesystem::path> disks;
    for (std::size_t i = 0; i < kDirectories; ++i) {
      std::filesystem::remove_all(disk(i));
      std::filesystem::create_directory(disk(i));
      if (i < layout.n()) disks.push_back(disk(i));
    }
    fs::Options options;
    options.access_times = fs::AccessTimes::kNever;
    options.open_directory = [](const std::filesystem::path& path) {
      require(path.parent_path() == scratch());
      return backend::open_posix_directory(path);
    };
    fs::create_volume(home(), disks, layout, options);
    volume_.emplace(fs::VolumeDirectory::try_lock(home()).value(), options);
    file_ = volume_->names.make({meta::InodeId::kRoot, "file"}, {S_IFREG | 0644}).id;
    for (std::size_t i = 0; i < 20000; ++i) bytes_.push_back(static_cast<std::uint8_t>(i % 251));
    volume_->contents.write(file_, 0, bytes_);
    volume_->sync();
  }

  [[nodiscard]] static std::filesystem::path home() { return scratch() / "volume"; }
  [[nodiscard]] static std::filesystem::path disk(std::size_t index) {
    return scratch() / ("disk" + std::to_string(index % kDirectories));
  }

  fs::Volume& operator*() { return *volume_; }
  fs::Volume* operator->() { return &*volume_; }

  /// Throws if the file cannot be read.
  [[nodiscard]] bool reads_right() {
    Bytes bytes(bytes_.size());
    return volume_->contents.read(file_, 0, bytes) == bytes.size() && bytes == bytes_;
  }

 private:
  std::optional<fs::Volume> volume_;
  meta::InodeId file_{};
  Bytes bytes_;
};

}  // namespace mendfs::fuzz

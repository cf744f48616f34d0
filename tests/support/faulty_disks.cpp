#include "tests/support/faulty_disks.h"

#include <utility>

#include "backend/disk/blocks.h"
#include "backend/disk/label.h"
#include "backend/runtime/runtime.h"

namespace mendfs::testing {
namespace {

using backend::Access;

struct Wiring {
  std::shared_ptr<DiskFaults> faults;
  std::shared_ptr<std::atomic<std::int64_t>> steps_left;

  void pass(const std::atomic<int>& error, const std::string& name) const {
    faults->wait_while_hung();
    const int code = error;
    if (code == 0 || (faults->only_data && !name.starts_with(backend::kDataFolder))) return;
    if (faults->before_error) faults->before_error();
    throw Error(code);
  }

  void pass_change(const std::atomic<int>& error, const std::string& name) const {
    pass(error, name);
    if (--*steps_left <= 0) throw Error(EIO, "the power is off");
  }
};

class FaultyFile final : public backend::File {
 public:
  FaultyFile(std::unique_ptr<File> real, Wiring wiring, std::string name, Access access)
      : real_(std::move(real)),
        wiring_(std::move(wiring)),
        name_(std::move(name)),
        access_(access) {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    DiskFaults& faults = *wiring_.faults;
    wiring_.pass(faults.read_error, name_);
    if (const int delay = faults.read_delay_ms) sleep_for(std::chrono::milliseconds(delay));
    const bool is_data = name_.starts_with(backend::kDataFolder);
    const std::uint64_t bad = faults.bad_block * backend::kBlockBytes;
    if (is_data && bad != 0 && offset <= bad && bad < offset + out.size()) {
      throw Error(faults.bad_block_error);
    }
    const std::size_t count = real_->read(offset, out);
    faults.bytes_read += count;
    if (is_data) faults.data_bytes_read += count;
    if (is_data && access_ == Access::kReadUncached) faults.data_bytes_read_uncached += count;
    return count;
  }

  void write(std::uint64_t offset, ByteView bytes) override {
    wiring_.pass_change(wiring_.faults->write_error, name_);
    if (const int delay = wiring_.faults->write_delay_ms) {
      sleep_for(std::chrono::milliseconds(delay));
    }
    if (offset < length_) throw std::logic_error("something was overwritten in place");
    real_->write(offset, bytes);
    length_ = offset + bytes.size();
    wiring_.faults->bytes_written += bytes.size();
  }

  void sync() override {
    wiring_.pass_change(wiring_.faults->sync_error, name_);
    real_->sync();
    if (access_ != Access::kCreate) return;
    const MutexLock lock(wiring_.faults->mutex);
    wiring_.faults->durable[name_].bytes = length_;
  }

 private:
  std::unique_ptr<File> real_;
  Wiring wiring_;
  std::string name_;
  Access access_;
  std::uint64_t length_ = 0;
};

class FaultyDirectory final : public backend::Directory {
 public:
  FaultyDirectory(const std::filesystem::path& path, Wiring wiring)
      : real_(backend::open_posix_directory(path)),
        wiring_(std::move(wiring)),
        faults_(wiring_.faults.get()) {}

  std::unique_ptr<backend::File> open(const std::string& name, Access access) override {
    if (access == Access::kCreate) {
      wiring_.pass_change(faults_->write_error, name);
      const MutexLock lock(faults_->mutex);
      faults_->durable[name] = {};
    }
    return std::make_unique<FaultyFile>(real_->open(name, access), wiring_, name, access);
  }

  void remove(const std::string& name) override {
    if (const int code = faults_->remove_error.exchange(0)) throw Error(code);
    // That takes no space.
    wiring_.pass_change(faults_->write_error == ENOSPC ? 0 : faults_->write_error.load(), name);
    real_->remove(name);
  }

  void rename(const std::string& from, const std::string& to) override {
    wiring_.pass(faults_->rename_error, to);
    wiring_.pass_change(faults_->write_error, to);
    const bool replaces = real_->stat(to).has_value();
    real_->rename(from, to);
    const MutexLock lock(faults_->mutex);
    faults_->durable[to] = {faults_->durable[from].bytes, replaces};
    faults_->durable.erase(from);
  }

  void truncate(const std::string& name, std::uint64_t bytes) override {
    wiring_.pass_change(faults_->write_error, name);
    real_->truncate(name, bytes);
    const MutexLock lock(faults_->mutex);
    faults_->durable[name].bytes = std::min(faults_->durable[name].bytes, bytes);
  }

  void sync_folder(const std::string& folder) override {
    wiring_.pass_change(faults_->sync_error, folder);
    real_->sync_folder(folder);
    const MutexLock lock(faults_->mutex);
    for (auto& [name, durable] : faults_->durable) {
      durable.has_name |=
          std::filesystem::path(name).parent_path() == (folder == "." ? "" : folder);
    }
  }

  backend::Space space() override {
    // Every disk is a device of its own, with the same space whatever else the machine is doing.
    const std::uint64_t free = faults_->free_bytes;
    return {reinterpret_cast<std::uintptr_t>(faults_), 8 * kGiB, free != 0 ? free : 4 * kGiB};
  }

  std::optional<backend::FileInfo> stat(const std::string& name) override {
    if (faults_->hangs_in_stat) faults_->wait_while_hung();
    return real_->stat(name);
  }
  std::vector<std::string> list(const std::string& folder) override { return real_->list(folder); }
  void make_folder(const std::string& folder) override { real_->make_folder(folder); }
  bool preallocate(const std::string& name, std::uint64_t /*bytes*/) override {
    return real_->preallocate(name, 1);
  }
  bool is_still_at_path() override { return real_->is_still_at_path(); }
  void unlock() override { real_->unlock(); }
  bool try_lock() override { return real_->try_lock(); }

 private:
  std::unique_ptr<Directory> real_;
  Wiring wiring_;
  DiskFaults* faults_;
};

}  // namespace

void DiskFaults::set_hung(bool hung) {
  const MutexLock lock(mutex);
  hung_ = hung;
  released_.notify_all();
}

void DiskFaults::wait_while_hung() {
  const MutexLock lock(mutex);
  while (hung_) released_.wait(mutex);
}

std::shared_ptr<DiskFaults> FaultyDisks::shared_at(const std::filesystem::path& disk) {
  const MutexLock lock(mutex_);
  std::shared_ptr<DiskFaults>& faults = disks_[disk];
  if (!faults) faults = std::make_shared<DiskFaults>();
  return faults;
}

backend::OpenDirectory FaultyDisks::opener() {
  return [this](const std::filesystem::path& path) {
    return std::make_unique<FaultyDirectory>(path, Wiring{shared_at(path), steps_left_});
  };
}

void FaultyDisks::restart() {
  for (const auto& [disk, faults] : disks_) {
    for (const auto& [name, durable] : std::exchange(faults->durable, {})) {
      std::error_code deleted;
      if (durable.has_name) {
        std::filesystem::resize_file(disk / name, durable.bytes, deleted);
      } else {
        std::filesystem::remove(disk / name, deleted);
      }
    }
  }
  *steps_left_ = INT64_MAX;
}

}  // namespace mendfs::testing

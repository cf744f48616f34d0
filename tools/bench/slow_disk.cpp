#include "tools/bench/slow_disk.h"

#include "backend/runtime/mutex.h"
#include "backend/runtime/runtime.h"

namespace mendfs::bench {
namespace {

using backend::Access;

constexpr std::chrono::milliseconds kSeekTime(8);
/// A thread wakes this much late, which is not the disk standing still.
constexpr std::chrono::microseconds kOversleep(200);
constexpr std::chrono::milliseconds kWriteBehind(50);
constexpr std::uint64_t kBytesPerMicrosecond = 150;

class Head {
 public:
  /// Queues a request, and returns when it will be done. An empty name is a sync.
  Clock::time_point serve(const std::string& name, std::uint64_t offset, std::uint64_t bytes) {
    const MutexLock lock(mutex_);
    const bool seeks = name.empty() || name != name_ || offset != offset_;
    name_ = name;
    offset_ = offset + bytes;
    const Clock::time_point now = Clock::now();
    free_at_ = (now < free_at_ + kOversleep ? free_at_ : now) +
               (seeks ? kSeekTime : Clock::duration()) +
               std::chrono::microseconds(bytes / kBytesPerMicrosecond);
    return free_at_;
  }

  void sync() { Runtime::current().sleep_until(serve("", 0, 0)); }

 private:
  Mutex mutex_;
  std::string name_;
  std::uint64_t offset_ = 0;
  Clock::time_point free_at_;
};

class SlowFile final : public backend::File {
 public:
  SlowFile(std::unique_ptr<File> inner, std::string name, std::shared_ptr<Head> head)
      : inner_(std::move(inner)), name_(std::move(name)), head_(std::move(head)) {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    const Clock::time_point done = head_->serve(name_, offset, out.size());
    const std::size_t count = inner_->read(offset, out);
    Runtime::current().sleep_until(done);
    return count;
  }

  void write(std::uint64_t offset, ByteView bytes) override {
    const Clock::time_point done = head_->serve(name_, offset, bytes.size());
    inner_->write(offset, bytes);
    Runtime::current().sleep_until(done - kWriteBehind);
  }

  void sync() override {
    head_->sync();
    inner_->sync();
  }

 private:
  std::unique_ptr<File> inner_;
  std::string name_;
  std::shared_ptr<Head> head_;
};

class SlowDirectory final : public backend::Directory {
 public:
  SlowDirectory(std::unique_ptr<Directory> inner, std::shared_ptr<Head> head)
      : inner_(std::move(inner)), head_(std::move(head)) {}

  std::unique_ptr<backend::File> open(const std::string& name, Access access) override {
    return std::make_unique<SlowFile>(inner_->open(name, access), name, head_);
  }
  void sync_folder(const std::string& folder) override {
    head_->sync();
    inner_->sync_folder(folder);
  }

  // The kernel answers these from its caches.
  std::optional<backend::FileInfo> stat(const std::string& name) override {
    return inner_->stat(name);
  }
  std::vector<std::string> list(const std::string& folder) override { return inner_->list(folder); }
  void make_folder(const std::string& folder) override { inner_->make_folder(folder); }
  void remove(const std::string& name) override { inner_->remove(name); }
  void truncate(const std::string& name, std::uint64_t bytes) override {
    inner_->truncate(name, bytes);
  }
  void rename(const std::string& from, const std::string& to) override { inner_->rename(from, to); }
  backend::Space space() override { return inner_->space(); }
  bool preallocate(const std::string& name, std::uint64_t bytes) override {
    return inner_->preallocate(name, bytes);
  }
  bool is_still_at_path() override { return inner_->is_still_at_path(); }
  bool try_lock() override { return inner_->try_lock(); }
  void unlock() override { inner_->unlock(); }

 private:
  std::unique_ptr<Directory> inner_;
  std::shared_ptr<Head> head_;
};

}  // namespace

backend::OpenDirectory slow_disks() {
  return [](const std::filesystem::path& path) {
    return std::make_unique<SlowDirectory>(backend::open_posix_directory(path),
                                           std::make_shared<Head>());
  };
}

}  // namespace mendfs::bench

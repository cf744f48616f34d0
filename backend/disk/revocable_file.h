#pragma once

#include <memory>

#include "backend/disk/directory.h"
#include "backend/runtime/mutex.h"

namespace mendfs::backend {

/// A file that its Disk can close while a writer still holds it. Otherwise one open file would keep
/// a dead file system from being checked or mounted again.
class RevocableFile final : public File {
 public:
  class Handle {
   public:
    explicit Handle(std::shared_ptr<File> file) : file_(std::move(file)) {}

    /// The file closes once the result is destroyed and any call in progress has returned.
    [[nodiscard]] std::shared_ptr<File> revoke() {
      const MutexLock lock(mutex_);
      return std::move(file_);
    }

    [[nodiscard]] std::shared_ptr<File> file() {
      const MutexLock lock(mutex_);
      if (!file_) throw Error(ENODEV, "the disk went offline after the file was created");
      return file_;
    }

   private:
    Mutex mutex_;
    std::shared_ptr<File> file_ GUARDED_BY(mutex_);
  };

  explicit RevocableFile(std::shared_ptr<Handle> handle) : handle_(std::move(handle)) {}

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    return handle_->file()->read(offset, out);
  }
  void write(std::uint64_t offset, ByteView bytes) override {
    handle_->file()->write(offset, bytes);
  }
  void sync() override { handle_->file()->sync(); }

 private:
  std::shared_ptr<Handle> handle_;
};

}  // namespace mendfs::backend

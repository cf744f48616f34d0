#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "backend/base/bytes.h"

namespace mendfs::backend {

// The one seam between mendfs and its disks. Failures throw Error. Any call but try_read_cached()
// may block without limit, and may come from any thread.

class File {
 public:
  virtual ~File() = default;

  /// Returns less than `out` holds only at the end of the file.
  virtual std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) = 0;
  /// Fills all of `out` and returns true, if that needs no wait for the device. Never throws.
  [[nodiscard]] virtual bool try_read_cached(std::uint64_t /*offset*/,
                                             std::span<std::uint8_t> /*out*/) {
    return false;
  }

  virtual void write(std::uint64_t offset, ByteView bytes) = 0;

  /// Makes the contents durable, but not the name. Fails with ENOENT if the file was deleted.
  virtual void sync() = 0;
};

enum class Access {
  kRead,
  /// Reads come from the medium, not from the page cache. They must be whole, aligned blocks.
  kReadUncached,
  /// Writes to a new, empty file.
  kCreate,
  /// Writes into a file that exists.
  kPatch,
};

struct FileInfo {
  std::uint64_t size = 0;
  /// Differs once the file has been changed or replaced.
  std::uint64_t version = 0;
  /// In seconds since 1970.
  std::int64_t modified_at = 0;

  bool operator==(const FileInfo&) const = default;
};

struct Space {
  /// Equal for directories that share a file system, and so share these bytes.
  std::uint64_t device = 0;
  std::uint64_t total_bytes = 0;
  std::uint64_t free_bytes = 0;
  std::uint64_t free_files = UINT64_MAX;
};

/// An open disk directory. Names are relative to it, with "." for itself.
class Directory {
 public:
  virtual ~Directory() = default;

  [[nodiscard]] virtual std::unique_ptr<File> open(const std::string& name, Access access) = 0;
  [[nodiscard]] virtual std::optional<FileInfo> stat(const std::string& name) = 0;

  /// The names in `folder`: none, if there is no such folder.
  [[nodiscard]] virtual std::vector<std::string> list(const std::string& folder) = 0;

  /// make_folder() and remove() succeed if there is nothing to do. A non-empty folder is kept.
  virtual void make_folder(const std::string& folder) = 0;
  virtual void remove(const std::string& name) = 0;

  /// `bytes` must be less than the size of the file.
  virtual void truncate(const std::string& name, std::uint64_t bytes) = 0;

  /// Replaces `to` atomically.
  virtual void rename(const std::string& from, const std::string& to) = 0;

  /// Makes the names in `folder` durable.
  virtual void sync_folder(const std::string& folder) = 0;

  [[nodiscard]] virtual Space space() = 0;

  /// Makes `name` an empty file that takes up at least `bytes`. False if the file system cannot.
  [[nodiscard]] virtual bool preallocate(const std::string& name, std::uint64_t bytes) = 0;

  /// False once the path that was opened names something else, or nothing.
  [[nodiscard]] virtual bool is_still_at_path() = 0;

  /// Locks out other writers on this machine until unlock() or destruction. False if another writer
  /// holds the lock; true if the file system has no locks.
  [[nodiscard]] virtual bool try_lock() = 0;
  virtual void unlock() = 0;
};

using OpenDirectory = std::function<std::unique_ptr<Directory>(const std::filesystem::path&)>;

/// Opens a directory of a real file system.
[[nodiscard]] std::unique_ptr<Directory> open_posix_directory(const std::filesystem::path& path);

}  // namespace mendfs::backend

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <sys/vfs.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <string_view>
#include <tuple>

#include "backend/base/descriptor.h"
#include "backend/disk/directory.h"
#include "backend/disk/label.h"
#include "backend/disk/mount_table.h"
#include "backend/runtime/thread.h"

namespace mendfs::backend {
namespace {

/// Returns a system call's result, or throws its errno as "cannot `verb` `name`".
template <typename Result>
Result checked(Result result, const char* verb, const std::string& name) {
  if (result >= 0) return result;
  const int code = errno;
  throw Error::from_errno(std::string("cannot ") + verb + " " + name, code);
}

/// Where a file system keeps its bytes.
enum class Medium {
  /// tmpfs: reads never wait, but it rejects RWF_NOWAIT.
  kMemory,
  kLocal,
  /// Network or unknown: even a cached read may wait for a server, despite RWF_NOWAIT.
  kElsewhere,
};

Medium medium_of(int fd) {
  struct statfs status{};
  if (::fstatfs(fd, &status) != 0) return Medium::kElsewhere;
  if (status.f_type == TMPFS_MAGIC) return Medium::kMemory;
  constexpr std::array<std::uint32_t, 4> kLocal = {EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC,
                                                   BTRFS_SUPER_MAGIC, F2FS_SUPER_MAGIC};
  return std::ranges::count(kLocal, static_cast<std::uint32_t>(status.f_type)) > 0
             ? Medium::kLocal
             : Medium::kElsewhere;
}

constexpr std::uint64_t kUnknownSize = std::uint64_t{1} << 50;

/// From this size on, a write is sent to the disk at once, so that the sync has little left to do.
constexpr std::size_t kStreamedBytes = 128 * kKiB;

class PosixFile final : public File {
 public:
  PosixFile(Descriptor fd, std::string name, Access access, Medium medium)
      : fd_(std::move(fd)),
        name_(std::move(name)),
        medium_(medium),
        uncached_(access == Access::kReadUncached) {
    direct_ = uncached_ && ::fcntl(fd_.get(), F_SETFL, O_DIRECT) == 0;
  }

  // close() may block on a server. Only the thread that opened the file is allowed to block, so any
  // other thread hands the descriptor to a new one.
  ~PosixFile() override {
    if (medium_ != Medium::kElsewhere || opener_ == Runtime::current().thread_id()) return;
    std::ignore = Failure::of([&] {
      Thread("close", [closing = std::make_shared<Descriptor>(std::move(fd_))] {}).detach();
    });
  }

  std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) override {
    std::size_t done = 0;
    while (done < out.size()) {
      const auto at = static_cast<off_t>(offset + done);
      const std::size_t wanted = out.size() - done;
      if (uncached_ && !direct_) ::posix_fadvise(fd_.get(), 0, 0, POSIX_FADV_DONTNEED);
      const ssize_t got = ::pread(fd_.get(), out.data() + done, wanted, at);
      if (got < 0 && errno == EINTR) continue;
      // Some file systems accept O_DIRECT and then refuse the read. All do at an unaligned offset.
      if (got < 0 && errno == EINVAL && direct_.exchange(false)) {
        checked(::fcntl(fd_.get(), F_SETFL, 0), "read", name_);
        continue;
      }
      if (checked(got, "read", name_) == 0) break;
      done += got;
    }
    return done;
  }

  bool try_read_cached(std::uint64_t offset, std::span<std::uint8_t> out) override {
    const iovec whole{out.data(), out.size()};
    return medium_ != Medium::kElsewhere &&
           ::preadv2(fd_.get(), &whole, 1, static_cast<off_t>(offset),
                     medium_ == Medium::kMemory ? 0 : RWF_NOWAIT) == std::ssize(out);
  }

  void write(std::uint64_t offset, ByteView bytes) override {
    const auto start = static_cast<off_t>(offset);
    const bool is_streamed = medium_ == Medium::kLocal && bytes.size() >= kStreamedBytes;
    while (!bytes.empty()) {
      const ssize_t put =
          ::pwrite(fd_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
      if (put < 0 && errno == EINTR) continue;
      offset += checked(put, "write", name_);
      bytes = bytes.subspan(put);
    }
    // Errors are ignored here: the next sync reports them.
    if (is_streamed) ::sync_file_range(fd_.get(), start, 0, SYNC_FILE_RANGE_WRITE);
  }

  void sync() override {
    checked(::fdatasync(fd_.get()), "sync", name_);
    struct stat status{};
    checked(::fstat(fd_.get(), &status), "sync", name_);
    if (status.st_nlink == 0) throw Error(ENOENT, name_ + " was deleted while it was written");
  }

 private:
  Descriptor fd_;
  std::string name_;
  Medium medium_;
  std::uintptr_t opener_ = Runtime::current().thread_id();
  bool uncached_;
  std::atomic<bool> direct_;
};

class PosixDirectory final : public Directory {
 public:
  explicit PosixDirectory(std::filesystem::path path)
      : path_(std::move(path)),
        fd_(checked(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "open", path_)) {
    checked(::fstat(fd_.get(), &identity_), "examine", path_);
    for (const char* label : kLabelNames) {
      if (::geteuid() != 0 || ::fstatat(fd_.get(), label, &owner_, AT_SYMLINK_NOFOLLOW) == 0) break;
    }
  }

  std::unique_ptr<File> open(const std::string& name, Access access) override {
    const bool create = access == Access::kCreate;
    // A new file has a temporary name, or this epoch's id and a number that no record uses. So an
    // existing file of that name is left from an earlier attempt, and is safe to remove.
    if (create) remove(name);
    const int flags = create                     ? O_WRONLY | O_CREAT | O_EXCL
                      : access == Access::kPatch ? O_WRONLY
                                                 : O_RDONLY;
    Descriptor fd(checked(open_at(name, flags), "open", name));
    if (create) hand_to_owner(name);
    return std::make_unique<PosixFile>(std::move(fd), name, access, medium_);
  }

  std::optional<FileInfo> stat(const std::string& name) override {
    struct stat status{};
    const int result = ::fstatat(fd_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW);
    if (result < 0 && errno == ENOENT) return std::nullopt;
    checked(result, "examine", name);
    const std::uint64_t changed_ns =
        static_cast<std::uint64_t>(status.st_ctim.tv_sec) * 1'000'000'000U +
        static_cast<std::uint64_t>(status.st_ctim.tv_nsec);
    return FileInfo{static_cast<std::uint64_t>(status.st_size), changed_ns ^ status.st_ino << 32,
                    status.st_mtim.tv_sec};
  }

  std::vector<std::string> list(const std::string& folder) override {
    const int fd = open_at(folder, O_RDONLY | O_DIRECTORY);
    if (fd < 0 && (errno == ENOENT || errno == ENOTDIR)) return {};
    const std::unique_ptr<DIR, int (*)(DIR*)> stream(::fdopendir(checked(fd, "list", folder)),
                                                     ::closedir);
    if (!stream) {
      ::close(fd);
      throw Error::from_errno("cannot list " + folder, ENOMEM);
    }
    std::vector<std::string> names;
    for (errno = 0; const dirent* entry = ::readdir(stream.get()); errno = 0) {
      const std::string_view name = entry->d_name;
      if (name != "." && name != "..") names.emplace_back(name);
    }
    checked(errno == 0 ? 0 : -1, "list", folder);
    return names;
  }

  void make_folder(const std::string& folder) override {
    const int result = ::mkdirat(fd_.get(), folder.c_str(), 0700);
    if (result < 0 && errno == EEXIST) return;
    checked(result, "make", folder);
    hand_to_owner(folder);
  }

  void remove(const std::string& name) override {
    int result = ::unlinkat(fd_.get(), name.c_str(), 0);
    if (result < 0 && errno == EISDIR) result = ::unlinkat(fd_.get(), name.c_str(), AT_REMOVEDIR);
    if (result < 0 && errno != ENOENT && errno != ENOTEMPTY) checked(result, "remove", name);
  }

  void rename(const std::string& from, const std::string& to) override {
    checked(::renameat(fd_.get(), from.c_str(), fd_.get(), to.c_str()), "rename", from);
  }

  void sync_folder(const std::string& folder) override {
    const Descriptor fd(checked(open_at(folder, O_RDONLY | O_DIRECTORY), "sync", folder));
    const int result = ::fsync(fd.get());
    // EINVAL comes from file systems that have no directory to sync, network ones above all.
    if (result < 0 && errno != EINVAL) checked(result, "sync", folder);
  }

  Space space() override {
    struct statvfs status{};
    checked(::fstatvfs(fd_.get(), &status), "measure", path_);
    if (device_ == 0) device_ = device_for_space();
    // Some object stores report no size.
    if (status.f_blocks == 0) return {device_, kUnknownSize, kUnknownSize};
    return {device_, status.f_blocks * status.f_frsize, status.f_bavail * status.f_frsize,
            status.f_files == 0 ? UINT64_MAX : status.f_favail};
  }

  void truncate(const std::string& name, std::uint64_t bytes) override {
    const Descriptor file(
        checked(::openat(fd_.get(), name.c_str(), O_WRONLY | O_CLOEXEC | O_NOFOLLOW), "open",
                path_ / name));
    checked(::ftruncate(file.get(), static_cast<off_t>(bytes)), "truncate", path_ / name);
  }

  bool preallocate(const std::string& name, std::uint64_t bytes) override {
    const Descriptor file(
        ::openat(fd_.get(), name.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600));
    if (file.get() >= 0 &&
        ::fallocate(file.get(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(bytes)) == 0) {
      return true;
    }
    // Give back any space that was allocated. The file holds no data.
    ::unlinkat(fd_.get(), name.c_str(), 0);
    return false;
  }

  bool is_still_at_path() override {
    struct stat now{};
    const int result = ::stat(path_.c_str(), &now);
    if (result < 0 && (errno == ENOENT || errno == ENOTDIR)) return false;
    checked(result, "examine", path_);
    return now.st_dev == identity_.st_dev && now.st_ino == identity_.st_ino;
  }

  bool try_lock() override {
    return ::flock(fd_.get(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
  }

  void unlock() override { ::flock(fd_.get(), LOCK_UN); }

 private:
  /// See Space::device.
  [[nodiscard]] std::uint64_t device_for_space() const {
    std::string pool;
    std::ignore = Failure::of(
        [&] { pool = mount_holding(std::filesystem::canonical(path_)).storage_pool(); });
    return pool.empty() ? identity_.st_dev : std::hash<std::string>()(pool);
  }

  [[nodiscard]] int open_at(const std::string& name, int flags) const {
    return ::openat(fd_.get(), name.c_str(), flags | O_CLOEXEC | O_NOFOLLOW, 0600);
  }

  /// What root writes on a user's disk must stay readable to that user. Some file systems have no
  /// owners to set, so a failure is no error.
  void hand_to_owner(const std::string& name) const {
    if (owner_.st_uid == 0) return;
    std::ignore =
        ::fchownat(fd_.get(), name.c_str(), owner_.st_uid, owner_.st_gid, AT_SYMLINK_NOFOLLOW);
  }

  std::filesystem::path path_;
  Descriptor fd_;
  Medium medium_ = medium_of(fd_.get());
  struct stat identity_{};
  /// 0 until it is first needed.
  std::atomic<std::uint64_t> device_ = 0;
  /// The label's owner, if this process runs as root.
  struct stat owner_{};
};

}  // namespace

std::unique_ptr<Directory> open_posix_directory(const std::filesystem::path& path) {
  return std::make_unique<PosixDirectory>(path);
}

}  // namespace mendfs::backend

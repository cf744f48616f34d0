#include "fs/fuse/session.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <fuse_lowlevel.h>
#include <spawn.h>
#include <sys/eventfd.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <memory>

#include "fs/directory/paths.h"
#include "fs/fuse/mount_flags.h"
#include "fs/fuse/operations.h"
#include "fs/fuse/request_loop.h"
#include "fs/mounted_volume.h"

namespace mendfs::fs {
namespace {

std::string option_list(Volume& volume, const std::vector<std::string>& flags) {
  // Commands find the volume of a mount point by this name, in the mount table.
  std::string options = "subtype=mendfs,default_permissions,fsname=";
  for (const char c : volume.directory.path().native()) {
    if (c == ',' || c == '\\') options += '\\';
    options += c;
  }
  if (volume.options->access_times == AccessTimes::kNever) options += ",noatime";
  for (const std::string& flag : flags) options += "," + flag;
  // Pass "ro" only if asked for: bind mounts and containers copy it, and it cannot be lifted there.
  return volume.options->read_only ? options + ",ro" : options;
}

std::unique_ptr<fuse_session, void (*)(fuse_session*)> new_session(std::string options,
                                                                   FuseContext& context) {
  std::string program = "mendfs";
  options.insert(0, "-o");
  std::array<char*, 2> words = {program.data(), options.data()};
  fuse_args arguments{words.size(), words.data(), 0};
  const fuse_lowlevel_ops operations = fuse_operations();
  fuse_session* const session =
      fuse_session_new(&arguments, &operations, sizeof operations, &context);
  fuse_opt_free_args(&arguments);
  if (session == nullptr) throw Error(EINVAL, "libfuse refused the mount options");
  return {session, fuse_session_destroy};
}

/// libfuse's own handlers would end the session at once, and the kernel could write nothing back.
class StopSignals {
 public:
  StopSignals() {
    if (event < 0) event = ::eventfd(0, EFD_CLOEXEC);
    if (event < 0) throw Error::from_errno("cannot listen for signals");
    std::signal(SIGPIPE, SIG_IGN);
    for (const int signal : kSignals) {
      if (std::signal(signal, [](int) {
            const int interrupted_errno = errno;
            has_come = true;
            ::eventfd_write(event, 1);
            errno = interrupted_errno;
          }) == SIG_IGN) {
        std::signal(signal, SIG_IGN);
      }
    }
  }
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;
  // At shutdown a SIGTERM follows the unmount, and must not cut the last commit short.
  ~StopSignals() {
    for (const int signal : kSignals) std::signal(signal, SIG_IGN);
  }

  static inline std::atomic<bool> has_come = false;
  /// Readable once a signal has come. Never closed, since a handler may still be running.
  static inline std::atomic<int> event = -1;

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP};
};

/// True if our mount is gone and another has taken its place, which libfuse would unmount.
bool is_taken_by_another(const MountedVolume& volume, const std::filesystem::path& mount_point) {
  struct statx status{};
  return ::statx(AT_FDCWD, mount_point.c_str(), AT_STATX_DONT_SYNC, 0, &status) == 0 &&
         (status.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0 &&
         std::ranges::none_of(mendfs_mounts(), [&](const Mount& mount) {
           return mount.directory == mount_point && mount.volume == volume.path();
         });
}

/// Waits until the mount answers. Root may then have the kernel read ahead in requests of the
/// largest size, and not of an eighth of that.
void widen_read_ahead(const std::filesystem::path& mount_point) {
  struct stat root{};
  if (::stat(mount_point.c_str(), &root) != 0) return;
  std::ofstream(
      fmt::format("/sys/class/bdi/{}:{}/read_ahead_kb", major(root.st_dev), minor(root.st_dev)))
      << 1024;
}

/// A volume that waits for disks is read-only to the kernel too, if this process may say so.
void show_whether_writable(MountedVolume& volume, const std::filesystem::path& mount_point) {
  const bool is_writable = volume.use()->access.is_writable();
  if (is_taken_by_another(volume, mount_point)) return;
  std::ignore = Failure::of([&] { set_file_system_read_only(mount_point, !is_writable); });
}

/// A reopening may have replayed commits that the previous opening could not see.
void drop_cached_inodes(FuseContext& context) {
  std::vector<meta::InodeId> inodes = {meta::InodeId::kRoot};
  {
    const MountedVolume::Use volume = context.volume->use();
    if (!volume->access.is_writable() && volume->access.doubt.empty()) return;
    const Metadata::Lock state = volume->metadata.lock();
    for (const auto& [inode, count] : state->references) inodes.push_back(inode);
  }
  for (const meta::InodeId inode : inodes) context.cache.drop(inode);
}

}  // namespace

void serve_mount(MountedVolume& volume, const std::filesystem::path& mount_point,
                 const std::vector<std::string>& flags, const std::function<void()>& on_ready) {
  FuseContext context{&volume};
  const auto session = new_session(option_list(*volume.use(), flags), context);
  context.cache.attach(session.get());
  const StopSignals signals;

  // libfuse has said why, on stderr.
  if (fuse_session_mount(session.get(), mount_point.c_str()) != 0) {
    throw Error(EIO,
                fmt::format("cannot mount on {}, for the reason above; mounting takes the fuse3 "
                            "package, access to /dev/fuse, and a directory that you may write to",
                            mount_point.native()));
  }
  const Failure failure = Failure::of([&] {
    take_over_set_id_bits(session.get());
    RequestLoop loop(session.get());
    widen_read_ahead(mount_point);
    // libfuse cannot pass strictatime, and a remount repeats only what the kernel lists.
    if (volume.use()->options->access_times == AccessTimes::kStrict) {
      std::ignore = Failure::of([&] { set_strict_access_times(mount_point); });
    }
    if (!volume.use()->access.doubt.empty()) show_whether_writable(volume, mount_point);
    std::shared_ptr<void> watching = volume.watch([&] {
      drop_cached_inodes(context);
      show_whether_writable(volume, mount_point);
    });
    on_ready();
    const int code = loop.wait(StopSignals::event);
    watching.reset();
    context.cache.stop();
    if (code != 0) throw Error::from_errno("the connection to the kernel failed", code);
    if (StopSignals::has_come) context.cache.write_back_all();
  });
  if (!is_taken_by_another(volume, mount_point)) fuse_session_unmount(session.get());
  failure.throw_if_failed();
}

void detach_mount(const std::filesystem::path& mount_point, bool lazily) {
  const auto in_use = [&] {
    return Error(EBUSY,
                 fmt::format("cannot unmount {0}; if it is in use, `fuser -m {0}` lists by whom",
                             mount_point.native()));
  };
  if (::umount2(mount_point.c_str(), UMOUNT_NOFOLLOW | (lazily ? MNT_DETACH : 0)) == 0) return;
  if (errno == EBUSY) throw in_use();
  if (errno != EPERM) throw Error::from_errno("cannot unmount " + mount_point.native());

  std::array<std::string, 3> words = {"fusermount3", lazily ? "-uz" : "-u", mount_point};
  const std::array<char*, 4> arguments = {words[0].data(), words[1].data(), words[2].data(),
                                          nullptr};
  pid_t child = 0;
  if (const int code =
          ::posix_spawnp(&child, arguments[0], nullptr, nullptr, arguments.data(), environ)) {
    throw Error::from_errno("cannot run fusermount3, of the fuse3 package", code);
  }
  int status = 0;
  if (::waitpid(child, &status, 0) < 0 || status != 0) throw in_use();
}

}  // namespace mendfs::fs

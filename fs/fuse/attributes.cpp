#include "fs/fuse/attributes.h"

namespace mendfs::fs {
namespace {

constexpr blksize_t kPreferredIoBytes = 128 * kKiB;
constexpr std::uint64_t kStatBlockBytes = 512;

timespec to_timespec(meta::Time time) { return {time.seconds, time.nanoseconds}; }

}  // namespace

// Every change passes through the mount, so what the kernel caches never goes stale. But disks
// that a volume is waiting for may bring later commits.
double cache_seconds(Volume& volume) {
  const WriteAccess& access = volume.access;
  return access.doubt.empty() && access.latent_doubt.empty() ? 24 * 60 * 60 : 1;
}

struct stat to_stat(const meta::Inode& inode) {
  const bool is_directory = S_ISDIR(inode.mode);
  struct stat status{};
  status.st_ino = static_cast<ino_t>(inode.id);
  status.st_mode = inode.mode;
  status.st_nlink = inode.links;
  status.st_uid = inode.uid;
  status.st_gid = inode.gid;
  status.st_rdev = inode.device;
  status.st_size = static_cast<off_t>(is_directory ? backend::kBlockBytes : inode.size);
  status.st_blksize = kPreferredIoBytes;
  status.st_blocks = static_cast<blkcnt_t>(divide_up(inode.allocated, kStatBlockBytes));
  status.st_atim = to_timespec(inode.atime);
  status.st_mtim = to_timespec(inode.mtime);
  status.st_ctim = to_timespec(inode.ctime);
  return status;
}

fuse_entry_param to_entry(Volume& volume, const meta::Inode& inode) {
  const double seconds = cache_seconds(volume);
  return {static_cast<fuse_ino_t>(inode.id), inode.generation, to_stat(inode), seconds, seconds};
}

}  // namespace mendfs::fs

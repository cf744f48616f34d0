#include "fs/fuse/operations.h"

#include <algorithm>
#include <vector>

#include "fs/fuse/request.h"

namespace mendfs::fs {
namespace {

/// Each read holds two megabytes, and a thread.
constexpr unsigned kMaxBackgroundRequests = 32;

void on_init(void* /*context*/, fuse_conn_info* connection) {
  // With these two off, the kernel itself truncates on open, and says when setuid bits must go.
  connection->want &= ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV);
  connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_SPLICE_READ);
  connection->want |= connection->capable & (FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT);
  // The kernel enforces ACLs, but must not apply the umask, which a default ACL overrides.
  connection->want |= connection->capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK);
  connection->max_background = kMaxBackgroundRequests;
}

void on_statfs(fuse_req_t request, fuse_ino_t inode) {
  serve(request, [&](Volume& volume) {
    const FreeSpace::Figures capacity = volume.free_space.figures(meta::InodeId{inode});
    struct statvfs status{};
    status.f_bsize = status.f_frsize = backend::kBlockBytes;
    status.f_blocks = capacity.total_bytes / backend::kBlockBytes;
    status.f_bfree = status.f_bavail = capacity.free_bytes / backend::kBlockBytes;
    // Inodes are rows, and have no limit of their own.
    status.f_ffree = status.f_favail = status.f_blocks;
    status.f_files = status.f_ffree + volume.metadata.lock()->tree.inode_count();
    status.f_namemax = kMaxNameBytes;
    fuse_reply_statfs(request, &status);
  });
}

}  // namespace

bool may_keep_setgid(fuse_req_t request, const meta::Inode& inode) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  if (caller.uid == 0 || caller.gid == inode.gid) return true;
  if ((inode.mode & S_ISGID) == 0) return false;
  std::vector<gid_t> groups(NGROUPS_MAX);
  groups.resize(
      std::clamp(fuse_req_getgroups(request, NGROUPS_MAX, groups.data()), 0, NGROUPS_MAX));
  return std::ranges::count(groups, inode.gid) > 0;
}

// Without group execute, the setgid bit grants nothing, and a member of the group may keep it.
std::uint32_t mode_after_clearing(fuse_req_t request, const meta::Inode& inode) {
  if ((inode.mode & (S_ISUID | S_ISGID)) == 0 || S_ISDIR(inode.mode) ||
      !request_clears_set_id_bits(inode.uid)) {
    return inode.mode;
  }
  const bool keeps_setgid = (inode.mode & S_IXGRP) == 0 && may_keep_setgid(request, inode);
  return inode.mode & ~(S_ISUID | (keeps_setgid ? 0 : S_ISGID));
}

fuse_lowlevel_ops fuse_operations() {
  fuse_lowlevel_ops operations{.init = on_init, .statfs = on_statfs};
  add_name_operations(operations);
  add_listing_operations(operations);
  add_file_operations(operations);
  add_xattr_operations(operations);
  return operations;
}

}  // namespace mendfs::fs

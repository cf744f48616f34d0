// The requests on extended attributes.

#include "fs/files/acl.h"
#include "fs/fuse/request.h"

namespace mendfs::fs {
namespace {

using meta::InodeId;

/// A `size` of 0 asks only how much there is.
void reply_sized(fuse_req_t request, std::string_view bytes, std::size_t size) {
  if (size == 0) {
    fuse_reply_xattr(request, bytes.size());
  } else if (size < bytes.size()) {
    fuse_reply_err(request, ERANGE);
  } else {
    fuse_reply_buf(request, bytes.data(), bytes.size());
  }
}

void on_setxattr(fuse_req_t request, fuse_ino_t inode, const char* name, const char* value,
                 std::size_t size, int flags) {
  serve_status(request, [&](Volume& volume) {
    // The kernel decides this for chmod, but leaves it to the file system when an ACL sets the
    // mode.
    const bool keeps_setgid =
        name != kAccessAclName || may_keep_setgid(request, volume.names.stat(InodeId{inode}));
    volume.xattrs.set(InodeId{inode}, name, {value, size}, flags, keeps_setgid);
    finish_change(volume);
  });
}

// The kernel often asks for security.capability, so a miss must not cost an exception.
void on_getxattr(fuse_req_t request, fuse_ino_t inode, const char* name, std::size_t size) {
  serve(request, [&](Volume& volume) {
    if (const auto value = volume.xattrs.get(InodeId{inode}, name)) {
      context_of(request).overlay_origins.note_attribute(fuse_req_ctx(request)->pid, name, *value);
      return reply_sized(request, *value, size);
    }
    fuse_reply_err(request, ENODATA);
  });
}

void on_listxattr(fuse_req_t request, fuse_ino_t inode, std::size_t size) {
  serve(request, [&](Volume& volume) {
    reply_sized(request, volume.xattrs.list(InodeId{inode}, fuse_req_ctx(request)->uid == 0), size);
  });
}

void on_removexattr(fuse_req_t request, fuse_ino_t inode, const char* name) {
  serve_status(request, [&](Volume& volume) {
    volume.xattrs.remove(InodeId{inode}, name);
    finish_change(volume);
  });
}

}  // namespace

void add_xattr_operations(fuse_lowlevel_ops& operations) {
  operations.setxattr = on_setxattr;
  operations.getxattr = on_getxattr;
  operations.listxattr = on_listxattr;
  operations.removexattr = on_removexattr;
}

}  // namespace mendfs::fs

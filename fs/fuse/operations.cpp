#include "fs/fuse/operations.h"

#include <fuse_lowlevel.h>

#include <cstdio>
#include <vector>

#include "backend/base/events.h"
#include "fs/store/wall_clock.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

using meta::InodeId;

// Every change passes through the mount, so what the kernel caches never goes stale.
constexpr double kCacheSeconds = 24 * 60 * 60;
constexpr unsigned kMaxBackgroundRequests = 64;
constexpr blksize_t kPreferredIoBytes = 128 * kKiB;
constexpr std::uint64_t kStatBlockBytes = 512;

Volume& volume_of(fuse_req_t request) {
  return *static_cast<FuseContext*>(fuse_req_userdata(request))->volume;
}

/// The one place where a failure becomes an errno. `work` replies, as the last thing that it does.
template <typename Work>
void serve(fuse_req_t request, Work work) {
  const Failure failure = Failure::of([&] { work(volume_of(request)); });
  if (!failure) return;
  if (failure.code == EIO) events::warning(failure.message);
  fuse_reply_err(request, failure.code);
}

/// For calls whose only answer is that they succeeded.
template <typename Work>
void serve_status(fuse_req_t request, Work work) {
  serve(request, [&](Volume& volume) {
    work(volume);
    fuse_reply_err(request, 0);
  });
}

timespec to_timespec(meta::Time time) { return {time.seconds, time.nanoseconds}; }

meta::Time to_time(timespec time) {
  return {time.tv_sec, static_cast<std::uint32_t>(time.tv_nsec)};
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

fuse_entry_param to_entry(const meta::Inode& inode) {
  return {static_cast<fuse_ino_t>(inode.id), inode.generation, to_stat(inode), kCacheSeconds,
          kCacheSeconds};
}

void reply_attributes(fuse_req_t request, const meta::Inode& inode) {
  const struct stat status = to_stat(inode);
  fuse_reply_attr(request, &status, kCacheSeconds);
}

/// Hands the kernel a reference to `inode`, opened as `file` if that is given.
void reply_entry(fuse_req_t request, const meta::Inode& inode,
                 const fuse_file_info* file = nullptr) {
  const Names& names = volume_of(request).names();
  const fuse_entry_param entry = to_entry(inode);
  const int sent = file != nullptr ? fuse_reply_create(request, &entry, file)
                                   : fuse_reply_entry(request, &entry);
  // The request is spent, so a failure here cannot be answered. The inode is swept at unmount.
  if (sent != 0) std::ignore = Failure::of([&] { names.forget(inode.id, 1); });
}

void make(fuse_req_t request, Place place, NewInode wanted, const fuse_file_info* file = nullptr) {
  wanted.uid = fuse_req_ctx(request)->uid;
  wanted.gid = fuse_req_ctx(request)->gid;
  serve(request,
        [&](Volume& volume) { reply_entry(request, volume.names().make(place, wanted), file); });
}

void on_init(void* context, fuse_conn_info* connection) {
  // Without these two, the kernel itself truncates on open and clears the setuid bits.
  connection->want &= ~(FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_HANDLE_KILLPRIV);
  connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_SPLICE_READ);
  connection->want |= connection->capable & FUSE_CAP_CACHE_SYMLINKS;
  connection->max_background = kMaxBackgroundRequests;
  static_cast<FuseContext*>(context)->on_ready();
}

void on_lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve(request, [&](Volume& volume) {
    if (const auto inode = volume.names().lookup({InodeId{parent}, name})) {
      return reply_entry(request, *inode);
    }
    const fuse_entry_param absent{.entry_timeout = kCacheSeconds};
    fuse_reply_entry(request, &absent);
  });
}

void on_forget_multi(fuse_req_t request, std::size_t count, fuse_forget_data* forgotten) {
  for (const fuse_forget_data& one : std::span(forgotten, count)) {
    std::ignore =
        Failure::of([&] { volume_of(request).names().forget(InodeId{one.ino}, one.nlookup); });
  }
  fuse_reply_none(request);
}

void on_forget(fuse_req_t request, fuse_ino_t inode, std::uint64_t references) {
  fuse_forget_data one{inode, references};
  on_forget_multi(request, 1, &one);
}

void on_getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info* /*file*/) {
  serve(request,
        [&](Volume& volume) { reply_attributes(request, volume.names().stat(InodeId{inode})); });
}

void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat* wanted, int mask,
                fuse_file_info* /*file*/) {
  const auto has = [mask](int bit) { return (mask & bit) != 0; };
  const meta::Time now = wall_clock();
  Attributes attributes;
  if (has(FUSE_SET_ATTR_MODE)) attributes.permissions = wanted->st_mode;
  if (has(FUSE_SET_ATTR_UID)) attributes.uid = wanted->st_uid;
  if (has(FUSE_SET_ATTR_GID)) attributes.gid = wanted->st_gid;
  if (has(FUSE_SET_ATTR_SIZE)) attributes.size = wanted->st_size;
  if (has(FUSE_SET_ATTR_ATIME)) {
    attributes.atime = has(FUSE_SET_ATTR_ATIME_NOW) ? now : to_time(wanted->st_atim);
  }
  if (has(FUSE_SET_ATTR_MTIME)) {
    attributes.mtime = has(FUSE_SET_ATTR_MTIME_NOW) ? now : to_time(wanted->st_mtim);
  }
  serve(request, [&](Volume& volume) {
    reply_attributes(request, volume.names().set_attributes(InodeId{inode}, attributes));
  });
}

void on_readlink(fuse_req_t request, fuse_ino_t inode) {
  serve(request, [&](Volume& volume) {
    fuse_reply_readlink(request, volume.names().read_link(InodeId{inode}).c_str());
  });
}

void on_mknod(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode, dev_t device) {
  make(request, {InodeId{parent}, name}, {.mode = mode, .device = device});
}

void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode) {
  make(request, {InodeId{parent}, name}, {.mode = S_IFDIR | mode});
}

void on_symlink(fuse_req_t request, const char* target, fuse_ino_t parent, const char* name) {
  make(request, {InodeId{parent}, name}, {.mode = S_IFLNK | 0777, .target = target});
}

void on_create(fuse_req_t request, fuse_ino_t parent, const char* name, mode_t mode,
               fuse_file_info* file) {
  file->keep_cache = 1;
  make(request, {InodeId{parent}, name}, {.mode = S_IFREG | mode}, file);
}

void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char* name) {
  serve(request, [&](Volume& volume) {
    reply_entry(request, volume.names().link(InodeId{inode}, {InodeId{parent}, name}));
  });
}

void on_unlink(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_status(request, [&](Volume& volume) { volume.names().unlink({InodeId{parent}, name}); });
}

void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_status(request,
               [&](Volume& volume) { volume.names().remove_directory({InodeId{parent}, name}); });
}

void on_rename(fuse_req_t request, fuse_ino_t parent, const char* name, fuse_ino_t new_parent,
               const char* new_name, unsigned flags) {
  serve_status(request, [&](Volume& volume) {
    if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE) throw Error(EINVAL);
    const RenameMode mode = flags == RENAME_EXCHANGE    ? RenameMode::kExchange
                            : flags == RENAME_NOREPLACE ? RenameMode::kNoReplace
                                                        : RenameMode::kReplace;
    volume.names().rename({InodeId{parent}, name}, {InodeId{new_parent}, new_name}, mode);
  });
}

void on_open(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  file->keep_cache = 1;
  file->noflush = (file->flags & O_ACCMODE) == O_RDONLY ? 1 : 0;
  fuse_reply_open(request, file);
}

void on_opendir(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  file->keep_cache = 1;
  file->cache_readdir = 1;
  fuse_reply_open(request, file);
}

/// A buffer for this thread's reply. A fresh one for each request would cost more than the read.
std::span<char> reply_buffer(std::size_t size) {
  thread_local std::vector<char> buffer;
  if (buffer.size() < size) buffer.resize(size);
  return {buffer.data(), size};
}

void on_read(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
             fuse_file_info* /*file*/) {
  serve(request, [&](Volume& volume) {
    char* const buffer = reply_buffer(size).data();
    const std::span out(reinterpret_cast<std::uint8_t*>(buffer), size);
    fuse_reply_buf(request, buffer, volume.contents().read(InodeId{inode}, offset, out));
  });
}

void on_write(fuse_req_t request, fuse_ino_t inode, const char* bytes, std::size_t size,
              off_t offset, fuse_file_info* /*file*/) {
  serve(request, [&](Volume& volume) {
    volume.contents().write(InodeId{inode}, offset, bytes_of({bytes, size}));
    fuse_reply_write(request, size);
  });
}

/// The last chance to tell a writer that commits are failing: an error from RELEASE is lost.
void on_flush(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* /*file*/) {
  serve_status(request, [](Volume& volume) {
    const Failure failure = volume.store().committer().failure(volume.store().lock());
    if (failure) volume.sync();
  });
}

void on_fsync(fuse_req_t request, fuse_ino_t /*inode*/, int /*data_only*/,
              fuse_file_info* /*file*/) {
  serve_status(request, [](Volume& volume) { volume.sync(); });
}

template <bool kPlus>
void on_readdir(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
                fuse_file_info* /*file*/) {
  serve(request, [&](Volume& volume) {
    char* const buffer = reply_buffer(size).data();
    std::size_t used = 0;
    volume.names().list(InodeId{inode}, offset, [&](const meta::Entry& listed) {
      const fuse_entry_param entry = to_entry(listed.inode);
      const char* const name = listed.name.c_str();
      const auto next = static_cast<off_t>(listed.cookie);
      const std::size_t needed =
          kPlus ? fuse_add_direntry_plus(request, buffer + used, size - used, name, &entry, next)
                : fuse_add_direntry(request, buffer + used, size - used, name, &entry.attr, next);
      if (needed > size - used) return Names::Visit::kStop;
      used += needed;
      return kPlus ? Names::Visit::kNextAndReference : Names::Visit::kNext;
    });
    fuse_reply_buf(request, buffer, used);
  });
}

void on_statfs(fuse_req_t request, fuse_ino_t /*inode*/) {
  serve(request, [&](Volume& volume) {
    const backend::Capacity capacity = volume.capacity();
    struct statvfs status{};
    status.f_bsize = status.f_frsize = backend::kBlockBytes;
    status.f_blocks = capacity.total_bytes / backend::kBlockBytes;
    status.f_bfree = status.f_bavail = capacity.free_bytes / backend::kBlockBytes;
    // Inodes are rows, and have no limit of their own.
    status.f_ffree = status.f_favail = status.f_blocks;
    status.f_files = status.f_ffree + volume.store().lock()->tree.inode_count();
    status.f_namemax = kMaxNameBytes;
    fuse_reply_statfs(request, &status);
  });
}

}  // namespace

fuse_lowlevel_ops fuse_operations() {
  return {.init = on_init,
          .lookup = on_lookup,
          .forget = on_forget,
          .getattr = on_getattr,
          .setattr = on_setattr,
          .readlink = on_readlink,
          .mknod = on_mknod,
          .mkdir = on_mkdir,
          .unlink = on_unlink,
          .rmdir = on_rmdir,
          .symlink = on_symlink,
          .rename = on_rename,
          .link = on_link,
          .open = on_open,
          .read = on_read,
          .write = on_write,
          .flush = on_flush,
          .fsync = on_fsync,
          .opendir = on_opendir,
          .readdir = on_readdir<false>,
          .fsyncdir = on_fsync,
          .statfs = on_statfs,
          .create = on_create,
          .forget_multi = on_forget_multi,
          .readdirplus = on_readdir<true>};
}

}  // namespace mendfs::fs

// The requests on the contents of files.

#include <algorithm>

#include "backend/base/bulk.h"
#include "fs/fuse/request.h"

namespace mendfs::fs {
namespace {

using meta::InodeId;

/// The reply's byte count has 32 bits.
constexpr std::size_t kMostCopiedInOneRequest = kGiB;

void on_open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  serve(request, [&](Volume& volume) {
    const bool only_reads = (file->flags & O_ACCMODE) == O_RDONLY;
    // The kernel may not know that the volume is read-only.
    if (!only_reads) volume.access.expect_writable();
    context_of(request).cache.note_open(InodeId{inode}, file->flags);
    file->fh = file->flags;
    file->keep_cache = may_keep_cache(volume) ? 1 : 0;
    file->noflush = only_reads ? 1 : 0;
    fuse_reply_open(request, file);
  });
}

void on_release(fuse_req_t request, fuse_ino_t inode, fuse_file_info* file) {
  context_of(request).cache.note_release(InodeId{inode}, static_cast<int>(file->fh));
  fuse_reply_err(request, 0);
}

void on_read(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
             fuse_file_info* file) {
  serve(request, [&](Volume& volume) {
    const auto buffer = bulk::allocate_in_transit(size);
    const std::span out(buffer.get(), size);
    fuse_reply_buf(
        request, reinterpret_cast<const char*>(buffer.get()),
        volume.contents.read(InodeId{inode}, offset, out, (file->flags & O_NOATIME) == 0));
  });
}

/// Call before changing a file's contents.
void clear_set_id_bits(fuse_req_t request, Volume& volume, InodeId id) {
  const meta::Inode inode = volume.names.stat(id);
  const std::uint32_t mode = mode_after_clearing(request, inode);
  if (mode == inode.mode) return;
  std::ignore = volume.names.set_attributes(id, {.permissions = mode});
  context_of(request).cache.drop_attributes(id);
}

void on_write(fuse_req_t request, fuse_ino_t inode, const char* bytes, std::size_t size,
              off_t offset, fuse_file_info* file) {
  serve_in_steps(request, [&](FuseContext& context) {
    const Range range{static_cast<std::uint64_t>(offset), offset + size};
    const bool is_direct = (file->flags & O_DIRECT) != 0 && file->writepage == 0;
    {
      const MountedVolume::Use volume = context.volume->use();
      clear_set_id_bits(request, *volume, InodeId{inode});
      volume->contents.write(InodeId{inode}, offset, bytes_of({bytes, size}));
      // The kernel follows a synchronous write with an FSYNC, unless it is direct and asynchronous.
      // These flags are those of the call, and include RWF_DSYNC and the mount option.
      if (is_direct && (file->flags & O_DSYNC) != 0) volume->fsync();
    }
    if (is_direct) context.cache.drop_after_direct_write(InodeId{inode}, range);
    fuse_reply_write(request, size);
  });
}

/// The last chance to tell a writer that commits are failing: an error from RELEASE is lost.
void on_flush(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* /*file*/) {
  serve_status(request, [](Volume& volume) {
    const Failure failure = volume.metadata.lock()->commit_failure;
    if (failure) volume.fsync();
  });
}

void on_fsync(fuse_req_t request, fuse_ino_t /*inode*/, int /*data_only*/,
              fuse_file_info* /*file*/) {
  FuseContext& context = context_of(request);
  bool commits = false;
  if (const Failure failure = Failure::of([&] { commits = context.syncs.join(request); })) {
    return reply_status(request, failure);
  }
  if (!commits) return;
  for (SyncGroup::Requests group; !(group = context.syncs.take()).empty();) {
    const Failure failure = Failure::of([&] { context.volume->use()->fsync(); });
    for (fuse_req_t waiting : group) reply_status(waiting, failure);
  }
}

void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
                  fuse_file_info* file) {
  serve_status(request, [&](Volume& volume) {
    clear_set_id_bits(request, volume, InodeId{inode});
    volume.ranges.allocate({InodeId{inode}, static_cast<std::uint64_t>(offset)}, length, mode);
    finish_change(volume, is_synchronous(file));
  });
}

void on_copy_file_range(fuse_req_t request, fuse_ino_t source, off_t source_offset,
                        fuse_file_info* /*source_file*/, fuse_ino_t target, off_t target_offset,
                        fuse_file_info* target_file, std::size_t length, int /*flags*/) {
  serve(request, [&](Volume& volume) {
    const Offset from{InodeId{source}, static_cast<std::uint64_t>(source_offset)};
    const Offset to{InodeId{target}, static_cast<std::uint64_t>(target_offset)};
    clear_set_id_bits(request, volume, to.inode);
    const std::size_t copied =
        volume.ranges.clone(from, to, std::min(length, kMostCopiedInOneRequest));
    finish_change(volume, is_synchronous(target_file));
    fuse_reply_write(request, copied);
  });
}

/// The next hole, once it is certain that no dirty page lies in it: `cp` would skip such a page.
Range next_true_hole(FuseContext& context, Offset from) {
  const std::uint64_t size = context.volume->use()->names.stat(from.inode).size;
  for (Range checked;;) {
    const Range hole = context.volume->use()->ranges.next_hole(from);
    const Range inside = hole.within(0, size);
    if (hole.from >= size || inside.within(checked.from, checked.to) == inside) return hole;
    checked = inside;
    // lseek(2) may always report a hole as data.
    if (!context.cache.drop(from.inode, checked)) return {size, kEndOfFile};
  }
}

void on_lseek(fuse_req_t request, fuse_ino_t inode, off_t offset, int whence,
              fuse_file_info* /*file*/) {
  serve_in_steps(request, [&](FuseContext& context) {
    if (whence != SEEK_DATA && whence != SEEK_HOLE) throw Error(EINVAL);
    const Offset from{InodeId{inode}, static_cast<std::uint64_t>(offset)};
    std::uint64_t found = from.at;
    if (whence == SEEK_HOLE) {
      found = next_true_hole(context, from).from;
    } else if (context.volume->use()->ranges.is_in_hole(from)) {
      const Range hole = next_true_hole(context, from);
      if (hole.from == from.at) found = hole.to;
      if (found == kEndOfFile) throw Error(ENXIO);
    }
    fuse_reply_lseek(request, static_cast<off_t>(found));
  });
}

}  // namespace

void add_file_operations(fuse_lowlevel_ops& operations) {
  operations.open = on_open;
  operations.release = on_release;
  operations.read = on_read;
  operations.write = on_write;
  operations.flush = on_flush;
  operations.fsync = on_fsync;
  operations.fallocate = on_fallocate;
  operations.copy_file_range = on_copy_file_range;
  operations.lseek = on_lseek;
  operations.fsyncdir = on_fsync;
}

}  // namespace mendfs::fs

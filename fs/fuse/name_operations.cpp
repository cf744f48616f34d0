// The requests on names and inodes.

#include <cstdio>

#include "fs/fuse/attributes.h"
#include "fs/fuse/request.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {
namespace {

using meta::InodeId;

meta::Time to_time(timespec time) {
  return {time.tv_sec, static_cast<std::uint32_t>(time.tv_nsec)};
}

void reply_attributes(fuse_req_t request, Volume& volume, const meta::Inode& inode) {
  const struct stat status = to_stat(inode);
  fuse_reply_attr(request, &status, cache_seconds(volume));
}

/// Hands the kernel a reference to `inode`, opened as `file` if that is given.
void reply_entry(fuse_req_t request, Volume& volume, const meta::Inode& inode,
                 const fuse_file_info* file = nullptr) {
  const fuse_entry_param entry = to_entry(volume, inode);
  if (file != nullptr) context_of(request).cache.note_open(inode.id, file->flags);
  const int sent = file != nullptr ? fuse_reply_create(request, &entry, file)
                                   : fuse_reply_entry(request, &entry);
  // The request is spent, so a failure here cannot be answered. The inode is swept at unmount.
  if (sent != 0) std::ignore = Failure::of([&] { volume.names.forget(inode.id, 1); });
}

void finish_directory_change(Volume& volume) {
  finish_change(volume, volume.options->sync_directories);
}

NewInode as_caller(fuse_req_t request, NewInode wanted) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  wanted.uid = caller.uid;
  wanted.gid = caller.gid;
  wanted.umask = caller.umask;
  return wanted;
}

void reply_new_entry(fuse_req_t request, Volume& volume, const meta::Inode& inode,
                     const fuse_file_info* file = nullptr) {
  if (const Failure failure = Failure::of([&] { finish_directory_change(volume); })) {
    volume.names.forget(inode.id, 1);
    failure.throw_if_failed();
  }
  reply_entry(request, volume, inode, file);
}

void make(fuse_req_t request, Place place, const NewInode& wanted,
          const fuse_file_info* file = nullptr) {
  serve(request, [&](Volume& volume) {
    reply_new_entry(request, volume, volume.names.make(place, as_caller(request, wanted)), file);
  });
}

void on_lookup(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve(request, [&](Volume& volume) {
    if (std::string_view(name) == "." &&
        context_of(request).overlay_origins.is_resolving(fuse_req_ctx(request)->pid,
                                                         InodeId{parent}) &&
        !S_ISDIR(volume.names.stat(InodeId{parent}).mode)) {
      throw Error(ESTALE);
    }
    if (const auto inode = volume.names.lookup({InodeId{parent}, name})) {
      return reply_entry(request, volume, *inode);
    }
    const fuse_entry_param absent{.entry_timeout = cache_seconds(volume)};
    fuse_reply_entry(request, &absent);
  });
}

void on_forget_multi(fuse_req_t request, std::size_t count, fuse_forget_data* forgotten) {
  for (const fuse_forget_data& one : std::span(forgotten, count)) {
    std::ignore = Failure::of(
        [&] { context_of(request).volume->use()->names.forget(InodeId{one.ino}, one.nlookup); });
  }
  fuse_reply_none(request);
}

void on_forget(fuse_req_t request, fuse_ino_t inode, std::uint64_t references) {
  fuse_forget_data one{inode, references};
  on_forget_multi(request, 1, &one);
}

void on_getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info* /*file*/) {
  serve(request, [&](Volume& volume) {
    reply_attributes(request, volume, volume.names.stat(InodeId{inode}));
  });
}

void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat* wanted, int mask,
                fuse_file_info* file) {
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
  serve_in_steps(request, [&](FuseContext& context) {
    // Pages that were dirtied before the time was set must not move it later. During a truncation,
    // the kernel writes none back.
    if (attributes.mtime && !attributes.size) context.cache.write_back(InodeId{inode});
    const MountedVolume::Use volume = context.volume->use();
    meta::Inode before = volume->names.stat(InodeId{inode});
    before.mode = attributes.permissions.value_or(before.mode);
    const std::uint32_t mode = mode_after_clearing(request, before);
    if (mode != before.mode) attributes.permissions = mode;
    const meta::Inode changed = volume->names.set_attributes(InodeId{inode}, attributes);
    finish_change(*volume, is_synchronous(file));
    reply_attributes(request, *volume, changed);
  });
}

void on_readlink(fuse_req_t request, fuse_ino_t inode) {
  serve(request, [&](Volume& volume) {
    fuse_reply_readlink(request, volume.names.read_link(InodeId{inode}).c_str());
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
  file->fh = file->flags;
  make(request, {InodeId{parent}, name}, {.mode = S_IFREG | mode}, file);
}

void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char* name) {
  serve(request, [&](Volume& volume) {
    reply_new_entry(request, volume, volume.names.link(InodeId{inode}, {InodeId{parent}, name}));
  });
}

void on_unlink(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_status(request, [&](Volume& volume) {
    volume.names.unlink({InodeId{parent}, name});
    finish_directory_change(volume);
  });
}

void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char* name) {
  serve_status(request, [&](Volume& volume) {
    volume.names.remove_directory({InodeId{parent}, name});
    finish_directory_change(volume);
  });
}

void on_rename(fuse_req_t request, fuse_ino_t parent, const char* name, fuse_ino_t new_parent,
               const char* new_name, unsigned flags) {
  serve_in_steps(request, [&](FuseContext& context) {
    if (flags != RENAME_EXCHANGE && (flags & ~(RENAME_NOREPLACE | RENAME_WHITEOUT)) != 0) {
      throw Error(EINVAL);
    }
    const RenameMode mode = flags == RENAME_EXCHANGE          ? RenameMode::kExchange
                            : (flags & RENAME_NOREPLACE) != 0 ? RenameMode::kNoReplace
                                                              : RenameMode::kReplace;
    const NewInode whiteout = as_caller(request, {.mode = S_IFCHR});
    std::vector<InodeId> reparented;
    {
      const MountedVolume::Use volume = context.volume->use();
      reparented = volume->names.rename({InodeId{parent}, name}, {InodeId{new_parent}, new_name},
                                        mode, (flags & RENAME_WHITEOUT) != 0 ? &whiteout : nullptr);
      finish_directory_change(*volume);
    }
    // Their cached listings have the old "..".
    for (const InodeId directory : reparented) context.cache.drop(directory);
    fuse_reply_err(request, 0);
  });
}

}  // namespace

void add_name_operations(fuse_lowlevel_ops& operations) {
  operations.lookup = on_lookup;
  operations.forget = on_forget;
  operations.forget_multi = on_forget_multi;
  operations.getattr = on_getattr;
  operations.setattr = on_setattr;
  operations.readlink = on_readlink;
  operations.mknod = on_mknod;
  operations.mkdir = on_mkdir;
  operations.symlink = on_symlink;
  operations.create = on_create;
  operations.link = on_link;
  operations.unlink = on_unlink;
  operations.rmdir = on_rmdir;
  operations.rename = on_rename;
}

}  // namespace mendfs::fs

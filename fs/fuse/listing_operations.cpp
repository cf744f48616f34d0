// The requests that list directories.

#include "backend/base/bulk.h"
#include "fs/fuse/attributes.h"
#include "fs/fuse/request.h"

namespace mendfs::fs {
namespace {

void on_opendir(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  serve(request, [&](Volume& volume) {
    file->fh = context_of(request).listings.new_handle();
    file->keep_cache = file->cache_readdir = may_keep_cache(volume) ? 1 : 0;
    fuse_reply_open(request, file);
  });
}

void on_releasedir(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  context_of(request).listings.finish(file->fh);
  fuse_reply_err(request, 0);
}

template <bool kPlus>
void on_readdir(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
                fuse_file_info* file) {
  serve_in_steps(request, [&](FuseContext& context) {
    const auto memory = bulk::allocate_in_transit(size);
    char* const buffer = reinterpret_cast<char*>(memory.get());
    std::size_t used = 0;
    bool is_cut_short = false;
    {
      const MountedVolume::Use volume = context.volume->use();
      const std::uint64_t end =
          context.listings.end_of(file->fh, offset, volume->metadata.lock()->tree.next_cookie());
      volume->names.list(meta::InodeId{inode}, offset, [&](const meta::Entry& listed) {
        is_cut_short = listed.cookie >= end;
        if (is_cut_short) return Names::Visit::kStop;
        const fuse_entry_param entry = to_entry(*volume, listed.inode);
        const char* const name = listed.name.c_str();
        const auto next = static_cast<off_t>(listed.cookie);
        const std::size_t needed =
            kPlus ? fuse_add_direntry_plus(request, buffer + used, size - used, name, &entry, next)
                  : fuse_add_direntry(request, buffer + used, size - used, name, &entry.attr, next);
        if (needed > size - used) return Names::Visit::kStop;
        used += needed;
        return kPlus ? Names::Visit::kNextAndReference : Names::Visit::kNext;
      });
    }
    if (used == 0) {
      context.listings.finish(file->fh);
      // Or the kernel would mark its cached listing complete, though newer names were left out.
      if (is_cut_short) context.cache.drop(meta::InodeId{inode});
    }
    fuse_reply_buf(request, buffer, used);
  });
}

}  // namespace

void add_listing_operations(fuse_lowlevel_ops& operations) {
  operations.opendir = on_opendir;
  operations.releasedir = on_releasedir;
  operations.readdir = on_readdir<false>;
  operations.readdirplus = on_readdir<true>;
}

}  // namespace mendfs::fs

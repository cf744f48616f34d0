// The requests that list directories.

#include "backend/base/bulk.h"
#include "fs/fuse/attributes.h"
#include "fs/fuse/request.h"

namespace mendfs::fs {
namespace {

// After ENOSYS the kernel opens and closes directories by itself, and caches their listings.
void on_opendir(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  if (context_of(request).kernel_opens_directories) {
    fuse_reply_err(request, ENOSYS);
  } else {
    fuse_reply_open(request, file);
  }
}

template <bool kPlus>
void on_readdir(fuse_req_t request, fuse_ino_t inode, std::size_t size, off_t offset,
                fuse_file_info* /*file*/) {
  serve_in_steps(request, [&](FuseContext& context) {
    const auto memory = bulk::allocate_in_transit(size);
    char* const buffer = reinterpret_cast<char*>(memory.get());
    std::size_t used = 0;
    bool is_cut_short = false;
    bool may_cache = true;
    {
      const MountedVolume::Use volume = context.volume->use();
      may_cache = may_keep_cache(*volume);
      const std::uint64_t end = context.listings.end_of(
          meta::InodeId{inode}, offset, volume->metadata.lock()->tree.next_cookie());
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
      context.listings.finish(meta::InodeId{inode});
      // Or the kernel would mark its cached listing complete, though newer names were left out.
      if (is_cut_short || !may_cache) context.cache.drop(meta::InodeId{inode});
    }
    fuse_reply_buf(request, buffer, used);
  });
}

}  // namespace

void add_listing_operations(fuse_lowlevel_ops& operations) {
  operations.opendir = on_opendir;
  operations.readdir = on_readdir<false>;
  operations.readdirplus = on_readdir<true>;
}

}  // namespace mendfs::fs

#include "fs/files/inodes.h"

#include <sys/stat.h>

#include "fs/state/wall_clock.h"

namespace mendfs::fs {
meta::Inode existing_inode(const State& state, meta::InodeId id) {
  const std::optional<meta::Inode> inode = state.tree.find(id);
  if (!inode) throw Error(ESTALE);
  return *inode;
}

meta::Inode existing_file(const State& state, meta::InodeId id) {
  const meta::Inode inode = existing_inode(state, id);
  if (!S_ISREG(inode.mode)) throw Error(S_ISDIR(inode.mode) ? EISDIR : EINVAL);
  return inode;
}

std::uint64_t count_data(Metadata::Lock& state, meta::InodeId id, Range range) {
  // The kernel keeps writers out meanwhile, but for those with a mapping.
  constexpr int kTriesInBatches = 3;
  std::list<Buffers::Watch>& watches = state->buffers.watches;
  const auto watch = watches.insert(watches.end(), {id, range});
  const std::shared_ptr<void> watching(nullptr, [&](void*) { watches.erase(watch); });
  for (int tries = 0;; ++tries) {
    const meta::Inode inode = existing_file(*state, id);
    Range rest = range.within(0, inode.size);
    if (rest == Range{0, inode.size}) return inode.allocated;
    watch->has_changed = false;
    std::uint64_t bytes = 0;
    while (rest.from < rest.to && !watch->has_changed) {
      const Range part{rest.from,
                       state->extents.end_of_first(kExtentsAtOnce, id, rest.from, rest.to)};
      bytes += state->buffers.resolve(state->extents, id, part).bytes();
      rest.from = part.to;
      if (rest.from < rest.to && tries < kTriesInBatches) state.let_others_run();
    }
    if (!watch->has_changed) return bytes;
  }
}

void punch_hole(State& state, meta::Inode& inode, Range range, std::uint64_t bytes) {
  inode.allocated -= bytes;
  state.buffers.punch(inode.id, range.within(0, inode.size), bytes);
}

void AccessTimeUpdater::note_read(State& state, const meta::Inode& inode) const {
  constexpr std::int64_t kDaySeconds = 24L * 60 * 60;
  if (options->access_times == AccessTimes::kNever || !access.is_writable()) return;
  if (S_ISDIR(inode.mode) && !options->directory_access_times) return;
  const meta::Time now = wall_clock();
  if (options->access_times == AccessTimes::kStrict ||
      inode.atime <= std::max(inode.mtime, inode.ctime) ||
      inode.atime.seconds <= now.seconds - kDaySeconds) {
    state.tree.note_access(inode.id, now);
  }
}

}  // namespace mendfs::fs

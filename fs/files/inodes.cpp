#include "fs/files/inodes.h"

#include <sys/stat.h>

#include "fs/state/wall_clock.h"

namespace mendfs::fs {
namespace {

void expect_regular(const meta::Inode& inode) {
  if (!S_ISREG(inode.mode)) throw Error(S_ISDIR(inode.mode) ? EISDIR : EINVAL);
}

}  // namespace

meta::Inode existing_inode(const State& state, meta::InodeId id) {
  const std::optional<meta::Inode> inode = state.tree.find(id);
  if (!inode) throw Error(ESTALE);
  return *inode;
}

meta::Inode existing_file(const State& state, meta::InodeId id) {
  const meta::Inode inode = existing_inode(state, id);
  expect_regular(inode);
  return inode;
}

void punch_hole(State& state, meta::Inode& inode, Range range) {
  range = range.within(0, inode.size);
  const std::uint64_t bytes = range == Range{0, inode.size}
                                  ? inode.allocated
                                  : state.buffers.resolve(state.extents, inode.id, range).bytes();
  inode.allocated -= bytes;
  state.buffers.punch(inode.id, range, bytes);
}

void resize(State& state, meta::Inode& inode, std::uint64_t size) {
  expect_regular(inode);
  if (size > kEndOfFile) throw Error(EFBIG);
  punch_hole(state, inode, {size, inode.size});
  inode.size = size;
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

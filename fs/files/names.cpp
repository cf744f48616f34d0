#include "fs/files/names.h"

#include <sys/stat.h>

#include <climits>

#include "fs/files/inodes.h"
#include "fs/files/xattrs.h"
#include "fs/state/policy.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {
namespace {

using meta::Inode;
using meta::InodeId;

constexpr std::uint32_t kPermissionBits = 07777;
constexpr std::uint32_t kMaxLinks = INT32_MAX;

bool is_directory(const Inode& inode) { return S_ISDIR(inode.mode); }

Inode existing_directory(const State& state, InodeId id) {
  const Inode directory = existing_inode(state, id);
  if (!is_directory(directory)) throw Error(ENOTDIR);
  return directory;
}

std::optional<Inode> find(const State& state, Place place) {
  if (place.name.size() > kMaxNameBytes) throw Error(ENAMETOOLONG);
  const std::optional<InodeId> id = state.tree.lookup(place.parent, place.name);
  if (!id) return std::nullopt;
  const std::optional<Inode> inode = state.tree.find(*id);
  if (!inode) throw Error(EIO, "a name has no inode; run `mendfs fsck`");
  return inode;
}

/// The kernel asks for "." and ".." to resolve a file handle, whose inode may be gone.
std::optional<Inode> find_relative(const State& state, Place place) {
  const Inode self = existing_inode(state, place.parent);
  if (place.name == "." || self.id == InodeId::kRoot) return self;
  const std::optional<InodeId> parent = state.tree.parent_of(self.id);
  return parent ? state.tree.find(*parent) : std::nullopt;
}

Inode existing(const State& state, Place place) {
  const std::optional<Inode> inode = find(state, place);
  if (!inode) throw Error(ENOENT);
  return *inode;
}

/// Returns the directory, if an entry of that name may be put in it.
Inode expect_nameable(const State& state, Place place) {
  const Inode parent = existing_directory(state, place.parent);
  if (parent.links == 0) throw Error(ENOENT);
  const std::string_view name = place.name;
  if (name.empty() || name == "." || name == ".." ||
      name.find_first_of(std::string_view("/\0", 2)) != std::string_view::npos) {
    throw Error(EINVAL);
  }
  return parent;
}

Inode expect_vacant(const State& state, Place place) {
  const Inode parent = expect_nameable(state, place);
  if (find(state, place)) throw Error(EEXIST);
  return parent;
}

/// Notes that a directory's entries changed, and that it gained this many subdirectories.
void touch_directory(State& state, InodeId id, int subdirectories, meta::Time now) {
  Inode directory = existing_inode(state, id);
  directory.links += subdirectories;
  directory.mtime = directory.ctime = now;
  state.tree.update(directory);
}

Inode add_inode(State& state, Place place, const NewInode& wanted, std::uint64_t generation) {
  const Inode parent = expect_vacant(state, place);

  Inode inode;
  inode.generation = generation;
  inode.mode = wanted.mode;
  inode.uid = wanted.uid;
  inode.gid = wanted.gid;
  inode.links = is_directory(inode) ? 2 : 1;
  inode.device = wanted.device;
  inode.size = wanted.target.size();
  inode.atime = inode.mtime = inode.ctime = wall_clock();
  if ((parent.mode & S_ISGID) != 0) {
    inode.gid = parent.gid;
    if (is_directory(inode)) inode.mode |= S_ISGID;
  }
  const Inheritance inheritance(state, parent.id, inode.mode, wanted.umask);
  state.tree.insert(inode, wanted.target);
  inheritance.give_to(state, inode.id);
  inherit_layout(state, parent.id, inode);
  state.tree.set_entry(place.parent, place.name, inode.id);
  touch_directory(state, place.parent, is_directory(inode) ? 1 : 0, inode.ctime);
  return inode;
}

void destroy(State& state, const Inode& inode) {
  state.buffers.punch(inode.id, {0, kEndOfFile}, inode.allocated);
  state.xattrs.erase_all(inode.id);
  state.policies.put(inode.id, {});
  state.tree.erase(inode.id);
}

/// `inode` has lost its name in `directory`.
void drop_link(State& state, Inode inode, InodeId directory, meta::Time now) {
  inode.links = is_directory(inode) || inode.links == 0 ? 0 : inode.links - 1;
  inode.ctime = now;
  if (inode.links == 0 && !state.references.contains(inode.id)) {
    destroy(state, inode);
  } else {
    state.tree.update(inode);
    if (inode.links > 0) follow_lost_name(state, inode, directory);
  }
}

void expect_removable(const State& state, const Inode& inode, bool as_directory) {
  if (is_directory(inode) != as_directory) throw Error(as_directory ? ENOTDIR : EISDIR);
  if (as_directory && state.tree.has_entries(inode.id)) throw Error(ENOTEMPTY);
}

void remove(State& state, Place place, bool as_directory) {
  const Inode inode = existing(state, place);
  expect_removable(state, inode, as_directory);
  const meta::Time now = wall_clock();
  state.tree.erase_entry(place.parent, place.name);
  touch_directory(state, place.parent, as_directory ? -1 : 0, now);
  drop_link(state, inode, place.parent, now);
}

/// A directory cannot be moved into itself.
void expect_outside(const State& state, InodeId destination, const Inode& moved) {
  if (!is_directory(moved)) return;
  for (std::optional<InodeId> id = destination; id; id = state.tree.parent_of(*id)) {
    if (*id == moved.id) throw Error(EINVAL);
  }
}

/// Gives `inode`, which is leaving the directory `from`, the name `to`.
void move(State& state, Inode inode, InodeId from, Place to, meta::Time now) {
  const int subdirectories = is_directory(inode) ? 1 : 0;
  state.tree.set_entry(to.parent, to.name, inode.id);
  touch_directory(state, to.parent, subdirectories, now);
  touch_directory(state, from, -subdirectories, now);
  inode.ctime = now;
  state.tree.update(inode);
  follow_new_name(state, inode, to.parent);
}

}  // namespace

Metadata::Lock Names::lock_to_add(std::size_t text_bytes) const {
  return admission_.admit({.metadata_bytes = kRowBytes + 3 * text_bytes});
}

Inode Names::stat(InodeId id) const { return existing_inode(*metadata_.lock(), id); }

std::string Names::read_link(InodeId id) const {
  const Metadata::Lock state = metadata_.lock();
  const Inode inode = existing_inode(*state, id);
  if (!S_ISLNK(inode.mode)) throw Error(EINVAL);
  access_times_.note_read(*state, inode);
  return state->tree.target_of(id);
}

Inode Names::set_attributes(InodeId id, const Attributes& attributes) const {
  Metadata::Lock state = admission_.admit_change();
  const Range cut{attributes.size.value_or(kEndOfFile), kEndOfFile};
  const std::uint64_t cut_bytes = attributes.size ? count_data(state, id, cut) : 0;
  if (cut.from > kEndOfFile) throw Error(EFBIG);
  Inode inode = existing_inode(*state, id);
  inode.ctime = wall_clock();
  if (attributes.size) {
    punch_hole(*state, inode, cut, cut_bytes);
    inode.size = cut.from;
    inode.mtime = inode.ctime;
  }
  if (attributes.permissions) {
    inode.mode = (inode.mode & ~kPermissionBits) | (*attributes.permissions & kPermissionBits);
    align_acl(*state, inode);
  }
  inode.uid = attributes.uid.value_or(inode.uid);
  inode.gid = attributes.gid.value_or(inode.gid);
  inode.atime = attributes.atime.value_or(inode.atime);
  inode.mtime = attributes.mtime.value_or(inode.mtime);
  state->tree.update(inode);
  return inode;
}

std::optional<Inode> Names::lookup(Place place) const {
  const Metadata::Lock state = metadata_.lock();
  const std::optional<Inode> inode =
      place.name == "." || place.name == ".." ? find_relative(*state, place) : find(*state, place);
  if (inode) ++state->references[inode->id];
  return inode;
}

Inode Names::make(Place place, const NewInode& wanted) const {
  if (wanted.target.size() >= PATH_MAX) throw Error(ENAMETOOLONG);
  const Metadata::Lock state = lock_to_add(place.name.size() + wanted.target.size());
  const Inode inode = add_inode(*state, place, wanted, access_.epoch.number);
  ++state->references[inode.id];
  return inode;
}

Inode Names::link(InodeId id, Place place) const {
  const Metadata::Lock state = lock_to_add(place.name.size());
  Inode inode = existing_inode(*state, id);
  expect_vacant(*state, place);
  if (is_directory(inode)) throw Error(EPERM);
  if (inode.links == 0) throw Error(ENOENT);
  if (inode.links >= kMaxLinks) throw Error(EMLINK);
  ++inode.links;
  inode.ctime = wall_clock();
  state->tree.update(inode);
  state->tree.set_entry(place.parent, place.name, id);
  follow_new_name(*state, inode, place.parent);
  touch_directory(*state, place.parent, 0, inode.ctime);
  ++state->references[id];
  return inode;
}

void Names::forget(InodeId id, std::uint64_t references) const {
  const Metadata::Lock state = metadata_.lock();
  const auto held = state->references.find(id);
  if (held == state->references.end()) return;
  held->second -= std::min(references, held->second);
  if (held->second > 0) return;
  state->references.erase(held);
  const std::optional<Inode> inode = state->tree.find(id);
  if (inode && inode->links == 0 && access_.is_writable() && !state->tree.parent_of(id)) {
    destroy(*state, *inode);
    admission_.note_change();
  }
}

void Names::forget_all() const {
  const Metadata::Lock state = metadata_.lock();
  state->references.clear();
  if (!access_.is_writable()) return;
  for (const InodeId id : state->tree.orphans()) destroy(*state, existing_inode(*state, id));
}

void Names::unlink(Place place) const { remove(*admission_.admit_change(), place, false); }

void Names::remove_directory(Place place) const { remove(*admission_.admit_change(), place, true); }

std::vector<InodeId> Names::rename(Place from, Place to, RenameMode mode,
                                   const NewInode* left_behind) const {
  const Metadata::Lock state =
      left_behind != nullptr ? lock_to_add(to.name.size()) : admission_.admit_change();
  const Inode source = existing(*state, from);
  expect_nameable(*state, to);
  const std::optional<Inode> target = find(*state, to);
  if (target && mode == RenameMode::kNoReplace) throw Error(EEXIST);
  if (!target && mode == RenameMode::kExchange) throw Error(ENOENT);
  if (target && target->id == source.id) return {};
  expect_outside(*state, to.parent, source);

  const meta::Time now = wall_clock();
  if (mode == RenameMode::kExchange) {
    expect_outside(*state, from.parent, *target);
    move(*state, *target, to.parent, from, now);
  } else {
    if (target) {
      expect_removable(*state, *target, is_directory(source));
      touch_directory(*state, to.parent, is_directory(*target) ? -1 : 0, now);
      drop_link(*state, *target, to.parent, now);
    }
    state->tree.erase_entry(from.parent, from.name);
  }
  move(*state, source, from.parent, to, now);
  follow_lost_name(*state, source, from.parent);
  // Only now has the entry stopped naming the target.
  if (target && state->tree.find(target->id)) follow_lost_name(*state, *target, to.parent);
  if (left_behind != nullptr) add_inode(*state, from, *left_behind, access_.epoch.number);

  std::vector<InodeId> reparented;
  if (from.parent == to.parent) return reparented;
  if (is_directory(source)) reparented.push_back(source.id);
  if (mode == RenameMode::kExchange && is_directory(*target)) reparented.push_back(target->id);
  return reparented;
}

void Names::list(InodeId directory, std::uint64_t after,
                 const std::function<Visit(const meta::Entry&)>& visit) const {
  constexpr std::size_t kBatch = 32;
  const Metadata::Lock state = metadata_.lock();
  const Inode self = existing_directory(*state, directory);
  access_times_.note_read(*state, self);
  if (after < 1 && visit({".", 1, self}) == Visit::kStop) return;
  if (after < 2) {
    const InodeId parent = state->tree.parent_of(directory).value_or(directory);
    if (visit({"..", 2, existing_inode(*state, parent)}) == Visit::kStop) return;
  }
  for (bool more = true; more;) {
    const std::vector<meta::Entry> entries = state->tree.list(directory, after, kBatch);
    for (const meta::Entry& entry : entries) {
      const Visit outcome = visit(entry);
      if (outcome == Visit::kStop) return;
      if (outcome == Visit::kNextAndReference) ++state->references[entry.inode.id];
      after = entry.cookie;
    }
    more = entries.size() == kBatch;
  }
}

}  // namespace mendfs::fs

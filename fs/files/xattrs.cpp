#include "fs/files/xattrs.h"

#include <linux/limits.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "fs/files/acl.h"
#include "fs/files/inodes.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {
namespace {

constexpr std::uint64_t kMostValueBytesOfAnInode = kMiB;

bool is_acl(std::string_view name) { return name == kAccessAclName || name == kDefaultAclName; }

void expect_supported(std::string_view name) {
  if (name.size() > XATTR_NAME_MAX) throw Error(ERANGE);
  for (const std::string_view prefix : {"user.", "trusted.", "security."}) {
    if (name == prefix) throw Error(EINVAL);
    if (name.starts_with(prefix)) return;
  }
  if (!is_acl(name)) throw Error(EOPNOTSUPP);
}

void note_change(State& state, meta::Inode inode) {
  inode.ctime = wall_clock();
  state.tree.update(inode);
}

}  // namespace

Inheritance::Inheritance(const State& state, meta::InodeId directory, std::uint32_t& mode,
                         std::uint32_t umask) {
  if (S_ISLNK(mode)) return;
  const std::optional<std::string> inherited = state.xattrs.find(directory, kDefaultAclName);
  if (!inherited) {
    mode &= ~(umask & ACCESSPERMS);
    return;
  }
  Acl acl(*inherited);
  mode &= acl.permissions() | ~ACCESSPERMS;
  acl.set_permissions(mode);
  if (!acl.is_minimal()) access = acl.attribute();
  if (S_ISDIR(mode)) for_children = *inherited;
}

void Inheritance::give_to(State& state, meta::InodeId inode) const {
  if (!access.empty()) state.xattrs.put(inode, kAccessAclName, access);
  if (!for_children.empty()) state.xattrs.put(inode, kDefaultAclName, for_children);
  state.buffers.active.metadata_bytes += access.size() + for_children.size();
}

void align_acl(State& state, const meta::Inode& inode) {
  const std::optional<std::string> attribute = state.xattrs.find(inode.id, kAccessAclName);
  if (!attribute) return;
  Acl acl(*attribute);
  acl.set_permissions(inode.mode);
  state.xattrs.put(inode.id, kAccessAclName, acl.attribute());
}

std::optional<std::string> Xattrs::get(meta::InodeId id, std::string_view name) const {
  expect_supported(name);
  return metadata_.lock()->xattrs.find(id, name);
}

std::string Xattrs::list(meta::InodeId id, bool with_trusted) const {
  std::string list;
  for (const std::string& name : metadata_.lock()->xattrs.names(id)) {
    if (with_trusted || !name.starts_with("trusted.")) list.append(name).push_back('\0');
  }
  return list;
}

void Xattrs::set(meta::InodeId id, std::string_view name, std::string_view value, int flags,
                 bool may_keep_setgid) const {
  expect_supported(name);
  if (value.size() > XATTR_SIZE_MAX) throw Error(E2BIG);
  const std::optional<Acl> acl = is_acl(name) ? std::optional(Acl(value)) : std::nullopt;

  access_.expect_writable();
  const std::optional<std::string> former = metadata_.lock()->xattrs.find(id, name);
  const bool grows = !(acl && name == kAccessAclName && acl->is_minimal()) &&
                     (!former || former->size() < value.size());
  const Metadata::Lock state =
      grows ? admission_.admit({.metadata_bytes = kRowBytes + name.size() + value.size()})
            : admission_.admit_change();
  meta::Inode inode = existing_inode(*state, id);
  const bool exists = state->xattrs.find(id, name).has_value();
  if (exists && (flags & XATTR_CREATE) != 0) throw Error(EEXIST);
  if (!exists && (flags & XATTR_REPLACE) != 0) throw Error(ENODATA);
  if (name == kDefaultAclName && !S_ISDIR(inode.mode)) throw Error(EACCES);
  // A longer list of names could never be read.
  const meta::Xattrs::Sizes others = state->xattrs.sizes_besides(id, name);
  if (others.name_bytes + name.size() >= XATTR_LIST_MAX ||
      others.value_bytes + value.size() > kMostValueBytesOfAnInode) {
    throw Error(ENOSPC);
  }

  if (name == kAccessAclName) {
    inode.mode = (inode.mode & ~ACCESSPERMS) | acl->permissions();
    if (!may_keep_setgid) inode.mode &= ~S_ISGID;
  }
  if (name == kAccessAclName && acl->is_minimal()) {
    state->xattrs.erase(id, name);
  } else {
    state->xattrs.put(id, name, value);
  }
  note_change(*state, inode);
}

void Xattrs::remove(meta::InodeId id, std::string_view name) const {
  expect_supported(name);
  const Metadata::Lock state = admission_.admit_change();
  const meta::Inode inode = existing_inode(*state, id);
  if (!state->xattrs.find(id, name)) {
    if (is_acl(name)) return;
    throw Error(ENODATA);
  }
  state->xattrs.erase(id, name);
  note_change(*state, inode);
}

}  // namespace mendfs::fs

#include "meta/xattrs.h"

namespace mendfs::meta {

std::optional<std::string> Xattrs::find(InodeId inode, std::string_view name) const {
  return database_->value<std::string>("SELECT value FROM xattrs WHERE inode = ? AND name = ?",
                                       inode, name);
}

std::vector<std::string> Xattrs::names(InodeId inode) const {
  return database_->column<std::string>("SELECT name FROM xattrs WHERE inode = ?", inode);
}

Xattrs::Sizes Xattrs::size_of(InodeId inode, std::string_view name) const {
  const auto length = database_->value<std::uint64_t>(
      "SELECT length(value) FROM xattrs WHERE inode = ? AND name = ?", inode, name);
  return length ? Sizes{name.size() + 1, *length} : Sizes{};
}

Xattrs::Sizes Xattrs::sizes_besides(InodeId inode, std::string_view name) const {
  constexpr std::size_t kFewAttributes = 16;
  constexpr std::size_t kMostKnown = 1024;
  Sizes all;
  if (const auto known = known_sizes_.find(inode); known != known_sizes_.end()) {
    all = known->second;
  } else {
    std::size_t count = 0;
    database_
        ->query(
            "SELECT sum(length(name) + 1), sum(length(value)), count(*) FROM xattrs WHERE inode = "
            "?",
            inode)
        .next(all.name_bytes, all.value_bytes, count);
    if (known_sizes_.size() == kMostKnown) known_sizes_.clear();
    if (count > kFewAttributes) known_sizes_[inode] = all;
  }
  const Sizes own = size_of(inode, name);
  return {all.name_bytes - own.name_bytes, all.value_bytes - own.value_bytes};
}

void Xattrs::note_replaced(InodeId inode, std::string_view name, Sizes by) {
  if (!known_sizes_.contains(inode)) return;
  const Sizes others = sizes_besides(inode, name);
  known_sizes_[inode] = {others.name_bytes + by.name_bytes, others.value_bytes + by.value_bytes};
}

void Xattrs::put(InodeId inode, std::string_view name, std::string_view value) {
  note_replaced(inode, name, {name.size() + 1, value.size()});
  database_->run(
      "INSERT INTO xattrs VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value", inode,
      name, value);
}

void Xattrs::erase(InodeId inode, std::string_view name) {
  note_replaced(inode, name, {});
  database_->run("DELETE FROM xattrs WHERE inode = ? AND name = ?", inode, name);
}

void Xattrs::erase_all(InodeId inode) {
  known_sizes_.erase(inode);
  database_->run("DELETE FROM xattrs WHERE inode = ?", inode);
}

}  // namespace mendfs::meta

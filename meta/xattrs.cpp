#include "meta/xattrs.h"

namespace mendfs::meta {

std::optional<std::string> Xattrs::find(InodeId inode, std::string_view name) const {
  return database_->value<std::string>("SELECT value FROM xattrs WHERE inode = ? AND name = ?",
                                       inode, name);
}

std::vector<std::string> Xattrs::names(InodeId inode) const {
  return database_->column<std::string>("SELECT name FROM xattrs WHERE inode = ?", inode);
}

Xattrs::Sizes Xattrs::sizes_besides(InodeId inode, std::string_view name) const {
  Sizes sizes;
  database_
      ->query(
          "SELECT sum(length(name) + 1), sum(length(value)) FROM xattrs WHERE inode = ? AND name "
          "<> ?",
          inode, name)
      .next(sizes.name_bytes, sizes.value_bytes);
  return sizes;
}

void Xattrs::put(InodeId inode, std::string_view name, std::string_view value) {
  database_->run(
      "INSERT INTO xattrs VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value", inode,
      name, value);
}

void Xattrs::erase(InodeId inode, std::string_view name) {
  database_->run("DELETE FROM xattrs WHERE inode = ? AND name = ?", inode, name);
}

void Xattrs::erase_all(InodeId inode) {
  database_->run("DELETE FROM xattrs WHERE inode = ?", inode);
}

}  // namespace mendfs::meta

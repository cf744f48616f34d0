#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "meta/tree.h"

namespace mendfs::meta {

/// The rows of extended attributes. Names and values are any bytes; it knows no namespace or limit.
class Xattrs {
 public:
  explicit Xattrs(Database& database) : database_(&database) {}

  [[nodiscard]] std::optional<std::string> find(InodeId inode, std::string_view name) const;
  [[nodiscard]] std::vector<std::string> names(InodeId inode) const;

  struct Sizes {
    /// With a terminator after each.
    std::uint64_t name_bytes = 0;
    std::uint64_t value_bytes = 0;
  };
  [[nodiscard]] Sizes sizes_besides(InodeId inode, std::string_view name) const;

  void put(InodeId inode, std::string_view name, std::string_view value);
  void erase(InodeId inode, std::string_view name);
  void erase_all(InodeId inode);

 private:
  /// What one attribute adds to its inode's sizes. Zero if there is none.
  [[nodiscard]] Sizes size_of(InodeId inode, std::string_view name) const;
  void note_replaced(InodeId inode, std::string_view name, Sizes by);

  Database* database_;
  /// The sums for some inodes with many attributes, which would be slow to add up for each call.
  mutable std::map<InodeId, Sizes> known_sizes_;
};

}  // namespace mendfs::meta

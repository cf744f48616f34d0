#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "meta/database.h"
#include "meta/tree.h"

namespace mendfs::meta {

/// The layout that a file's data should have, or that a directory's entries inherit.
struct Policy {
  /// 0 stands for the volume's current layout.
  std::uint32_t layout = 0;
  /// The layout was set on this inode, and not inherited from its directory.
  bool is_own = false;
  /// Not 0 while a change has yet to reach the inode's entries or extents. Each change raises it.
  std::uint64_t pending = 0;

  bool operator==(const Policy&) const = default;
};

/// Only inodes whose policy is not the default have a row.
class Policies {
 public:
  explicit Policies(Database& database);

  /// False if every inode has the default, as on most volumes.
  [[nodiscard]] bool may_be_any() const { return may_be_any_; }

  [[nodiscard]] Policy of(InodeId inode) const;
  void put(InodeId inode, const Policy& policy);

  /// The first inode with a pending change at or after `from`, wrapping around to the start.
  [[nodiscard]] std::optional<InodeId> next_pending(InodeId from) const;

  /// The layouts of the directories that name an inode, each once.
  [[nodiscard]] std::vector<std::uint32_t> layouts_above(InodeId inode) const;

  /// Whether any of them has `layout`. It stops at the first.
  [[nodiscard]] bool has_above(InodeId inode, std::uint32_t layout) const;

  /// The layouts that have been set explicitly on any inode, each once.
  [[nodiscard]] std::vector<std::uint32_t> own_layouts() const;
  /// Up to `limit` inodes that have a layout of their own.
  [[nodiscard]] std::vector<InodeId> owners(std::size_t limit) const;

 private:
  Database* database_;
  bool may_be_any_;
};

}  // namespace mendfs::meta

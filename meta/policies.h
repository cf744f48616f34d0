#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "meta/database.h"
#include "meta/tree.h"

namespace mendfs::meta {

/// The layout that a file's data should have, or that a directory hands down.
struct Policy {
  /// 0 stands for the volume's, whatever that is.
  std::uint32_t layout = 0;
  /// It was set on this inode, and does not follow the directory.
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

  /// The first that is pending at or after `from`, or else the first of all.
  [[nodiscard]] std::optional<InodeId> next_pending(InodeId from) const;

  /// The layouts of the directories that name an inode, each once.
  [[nodiscard]] std::vector<std::uint32_t> layouts_above(InodeId inode) const;

  /// Those that have been set on any inode, each once.
  [[nodiscard]] std::vector<std::uint32_t> own_layouts() const;
  /// Up to `limit` inodes that have a layout of their own.
  [[nodiscard]] std::vector<InodeId> owners(std::size_t limit) const;

 private:
  Database* database_;
  bool may_be_any_;
};

}  // namespace mendfs::meta

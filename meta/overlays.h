#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "meta/tree.h"

namespace mendfs::meta {

/// A range of a file that has been committed, and is not yet as its extents say.
struct OverlayRow {
  InodeId inode{};
  std::uint64_t start = 0;
  std::uint64_t length = 0;
  /// The range's data, perhaps encrypted. Without any, it is a hole whose extents are not yet
  /// freed.
  std::optional<Blob> bytes;
};

/// The tables `logged_data` and `holes`. The rows of one file never overlap.
class Overlays {
 public:
  explicit Overlays(Database& database) : database_(&database) {}

  [[nodiscard]] std::vector<OverlayRow> all() const;

  void insert(const OverlayRow& row);
  void erase_data(InodeId inode, std::uint64_t start);
  void erase_hole(InodeId inode, std::uint64_t start);

 private:
  Database* database_;
};

}  // namespace mendfs::meta

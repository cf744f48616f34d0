#pragma once

#include <cstdint>
#include <optional>

#include "meta/database.h"
#include "meta/tree.h"

namespace mendfs::meta {

/// A segment that may hold data whose files want another layout.
struct Recoding {
  std::uint64_t segment = 0;
  std::uint64_t bytes = 0;
  /// How often the segment has been added, so that finish() can tell if it was added again.
  std::uint64_t marks = 0;
};

/// The segments that may need recoding, each with an estimate of the bytes to move.
class Recodings {
 public:
  explicit Recodings(Database& database) : database_(&database) {}

  void add(std::uint64_t segment, std::uint64_t bytes);
  /// Adds the file's segments that are not in `layout`, or that have shared bytes.
  void add_file(InodeId inode, std::uint32_t layout);
  /// Adds all segments that are in `layout`, or that have shared bytes.
  void add_all_in(std::uint32_t layout);

  [[nodiscard]] std::optional<Recoding> next_after(std::uint64_t segment) const;
  void note_moved(std::uint64_t segment, std::uint64_t bytes);
  /// Removes the segment from the list, unless it was added again after `recoding` was read.
  void finish(const Recoding& recoding);

  [[nodiscard]] std::uint64_t bytes_left() const;

 private:
  Database* database_;
};

}  // namespace mendfs::meta

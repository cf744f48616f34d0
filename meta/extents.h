#pragma once

#include <cstdint>
#include <vector>

#include "meta/database.h"
#include "meta/tree.h"

namespace mendfs::meta {

/// Maps a range of a file to a range of one run of a segment.
struct Extent {
  InodeId inode{};
  std::uint64_t start = 0;
  std::uint64_t length = 0;
  std::uint64_t segment = 0;
  std::uint64_t run_row = 0;
  std::uint64_t run_rows = 0;
  /// The byte of the run at which the extent begins.
  std::uint64_t skip = 0;

  [[nodiscard]] std::uint64_t end() const { return start + length; }

  /// The part that lies in [from, to), which must not be empty.
  [[nodiscard]] Extent within(std::uint64_t from, std::uint64_t to) const;

  bool operator==(const Extent&) const = default;
};

/// The extents of all files. Those of one file never overlap.
class Extents {
 public:
  explicit Extents(Database& database) : database_(&database) {}

  /// The parts of a file's extents that lie in [from, to), ascending.
  [[nodiscard]] std::vector<Extent> within(InodeId inode, std::uint64_t from,
                                           std::uint64_t to) const;

  /// Leaves a hole in [from, to), and returns what was there.
  std::vector<Extent> punch(InodeId inode, std::uint64_t from, std::uint64_t to);

  /// Its range must be a hole.
  void insert(const Extent& extent);

  [[nodiscard]] std::vector<Extent> in_segment(std::uint64_t segment) const;
  [[nodiscard]] bool any_in_segment(std::uint64_t segment) const;

 private:
  [[nodiscard]] std::vector<Extent> touching(InodeId inode, std::uint64_t from,
                                             std::uint64_t to) const;

  Database* database_;
};

}  // namespace mendfs::meta

#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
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

  /// Where its first byte is stored. Within a run, later places are later bytes.
  [[nodiscard]] auto place() const { return std::tuple(segment, run_row, skip); }
  [[nodiscard]] bool shares_run_with(const Extent& other) const {
    return segment == other.segment && run_row == other.run_row;
  }

  /// Whether `next` has the bytes that follow its own, both in the file and in the run.
  [[nodiscard]] bool runs_into(const Extent& next) const {
    return inode == next.inode && end() == next.start && shares_run_with(next) &&
           skip + length == next.skip;
  }
  /// The part that lies in [from, to), which must not be empty.
  [[nodiscard]] Extent within(std::uint64_t from, std::uint64_t to) const;

  bool operator==(const Extent&) const = default;
};

[[nodiscard]] std::uint64_t total_length(const std::vector<Extent>& extents);

/// Adds `next`, as part of the last extent if that runs into it.
void append_joined(std::vector<Extent>& extents, const Extent& next);
/// Sorts by file and offset, and joins those that run into each other.
void coalesce(std::vector<Extent>& extents);

/// The extents of all files. Those of one file never overlap.
class Extents {
 public:
  explicit Extents(Database& database) : database_(&database) {}

  /// The parts of a file's extents that lie in [from, to), ascending.
  [[nodiscard]] std::vector<Extent> within(InodeId inode, std::uint64_t from,
                                           std::uint64_t to) const;

  /// Whatever is first at or after byte `from`, without its part before that.
  [[nodiscard]] std::optional<Extent> first_from(InodeId inode, std::uint64_t from) const;

  /// Leaves a hole in [from, to), and returns what was there.
  std::vector<Extent> punch(InodeId inode, std::uint64_t from, std::uint64_t to);

  /// Its range must be a hole.
  void insert(const Extent& extent);

  /// The first `limit`, in the order of their places.
  [[nodiscard]] std::vector<Extent> in_segment(std::uint64_t segment,
                                               std::size_t limit = INT64_MAX) const;
  /// The next `limit` in the segment of `last`, in that order.
  [[nodiscard]] std::vector<Extent> in_segment_after(const Extent& last, std::size_t limit) const;
  [[nodiscard]] bool any_in_segment(std::uint64_t segment) const;

  /// Those that name any of the stored bytes that `like` names. Unless `may_be_shared`, no two in
  /// its segment name the same byte, which makes the search short.
  [[nodiscard]] std::vector<Extent> naming(const Extent& like, bool may_be_shared) const;

  /// The bytes of a file, by the layout of the segments that hold them.
  [[nodiscard]] std::map<std::uint32_t, std::uint64_t> bytes_by_layout(InodeId inode) const;

  /// Up to `limit` that come after `last`, by file and offset.
  [[nodiscard]] std::vector<Extent> page(const Extent& last, std::size_t limit) const;

 private:
  [[nodiscard]] std::vector<Extent> touching(InodeId inode, std::uint64_t from,
                                             std::uint64_t to) const;

  Database* database_;
};

}  // namespace mendfs::meta

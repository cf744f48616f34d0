#pragma once

#include <cstdint>
#include <functional>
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

  /// Where the extent's first byte is stored. Within a run, places sort in byte order.
  [[nodiscard]] auto place() const { return std::tuple(segment, run_row, skip); }
  [[nodiscard]] bool shares_run_with(const Extent& other) const {
    return segment == other.segment && run_row == other.run_row;
  }

  /// True if `next` directly follows this extent, both in the file and in the run.
  [[nodiscard]] bool is_contiguous_with(const Extent& next) const {
    return inode == next.inode && end() == next.start && shares_run_with(next) &&
           skip + length == next.skip;
  }
  /// The part that lies in [from, to), which must not be empty.
  [[nodiscard]] Extent within(std::uint64_t from, std::uint64_t to) const;

  bool operator==(const Extent&) const = default;
};

[[nodiscard]] std::uint64_t total_length(const std::vector<Extent>& extents);

/// Appends `next`, merging it with the last extent if the two are contiguous.
void append_joined(std::vector<Extent>& extents, const Extent& next);
/// Sorts by file and offset, and merges contiguous extents.
void coalesce(std::vector<Extent>& extents);

/// The extents of all files. Those of one file never overlap.
class Extents {
 public:
  explicit Extents(Database& database) : database_(&database) {}

  /// The parts of a file's extents that lie in [from, to), ascending.
  [[nodiscard]] std::vector<Extent> within(InodeId inode, std::uint64_t from,
                                           std::uint64_t to) const;

  /// The first extent that has data at or after byte `from`, trimmed to start no earlier.
  [[nodiscard]] std::optional<Extent> first_from(InodeId inode, std::uint64_t from) const;

  /// Where a range must end, if no more than `count` extents are to begin in it after `from`.
  [[nodiscard]] std::uint64_t end_of_first(std::size_t count, InodeId inode, std::uint64_t from,
                                           std::uint64_t to) const;

  /// Is asked about the extents of a range in turn, and ends the work by returning false.
  using Chooser = std::function<bool(const Extent&)>;

  /// Leaves a hole in [from, to), or up to the first extent that is not chosen. Returns what was
  /// there.
  std::vector<Extent> punch(InodeId inode, std::uint64_t from, std::uint64_t to,
                            const Chooser& chooses = {});

  /// The extent's range must be a hole in the file.
  void insert(const Extent& extent);

  /// The first `limit` extents in a segment, ordered by place().
  [[nodiscard]] std::vector<Extent> in_segment(std::uint64_t segment,
                                               std::size_t limit = INT64_MAX) const;
  /// The next `limit` extents after `last` in its segment, ordered by place().
  [[nodiscard]] std::vector<Extent> in_segment_after(const Extent& last, std::size_t limit) const;
  [[nodiscard]] bool any_in_segment(std::uint64_t segment) const;

  /// The extents that refer to any of the same stored bytes as `like`. If `may_be_shared` is false,
  /// the search is faster, and assumes that no two extents in the segment overlap.
  [[nodiscard]] std::vector<Extent> referring_to(const Extent& like, bool may_be_shared) const;

  /// The bytes of a file, by the layout of the segments that hold them.
  [[nodiscard]] std::map<std::uint32_t, std::uint64_t> bytes_by_layout(InodeId inode) const;

  /// Up to `limit` extents that come after `last`, by file and offset.
  [[nodiscard]] std::vector<Extent> page(const Extent& last, std::size_t limit) const;

 private:
  [[nodiscard]] std::vector<Extent> touching(InodeId inode, std::uint64_t from, std::uint64_t to,
                                             const Chooser& chooses = {}) const;

  Database* database_;
};

}  // namespace mendfs::meta

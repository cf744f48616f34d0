#pragma once

#include <algorithm>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <variant>
#include <vector>

#include "backend/base/bytes.h"
#include "backend/runtime/runtime.h"
#include "backend/segment/segment.h"
#include "meta/extents.h"

namespace mendfs::fs {

/// Bytes of a file that are in memory. They never change, and copies share them.
class Slice {
 public:
  /// Copies `bytes`, which belong at `start`.
  Slice(std::uint64_t start, ByteView bytes);

  [[nodiscard]] std::uint64_t start() const { return start_; }
  [[nodiscard]] std::uint64_t end() const { return start_ + bytes_.size(); }
  [[nodiscard]] ByteView bytes() const { return bytes_; }

  /// The part that lies in [from, to), which must not be empty.
  [[nodiscard]] Slice within(std::uint64_t from, std::uint64_t to) const;

  /// The same bytes, at another offset.
  [[nodiscard]] Slice at(std::uint64_t start) const;

 private:
  std::uint64_t start_;
  std::shared_ptr<const void> owner_;
  ByteView bytes_;
};

inline constexpr std::uint64_t kEndOfFile = INT64_MAX;

/// The bytes [from, to) of a file.
struct Range {
  std::uint64_t from = 0;
  std::uint64_t to = 0;

  [[nodiscard]] std::uint64_t size() const { return to - from; }
  [[nodiscard]] Range within(std::uint64_t low, std::uint64_t high) const {
    return {std::max(from, low), std::min(to, high)};
  }
  auto operator<=>(const Range&) const = default;
};

/// What a range of a file has become: a hole, new bytes, or bytes that are stored already.
using Piece = std::variant<Range, Slice, meta::Extent>;

[[nodiscard]] Range range_of(const Piece& piece);

/// The changes to one file's contents within a layer.
struct Overlay {
  /// Keyed by end offset. Pieces do not overlap.
  std::map<std::uint64_t, Piece> pieces;
  /// The layout that the file wanted when its latest slice was written.
  backend::Code code;
  /// An upper bound on the bytes in the slices.
  std::uint64_t data_bytes = 0;
  /// The commit puts these slices in its record, and not in a segment.
  bool goes_in_log = false;

  void put(Piece piece);
  /// Removes what lies in `range`.
  void clear(Range range);
};

/// The overlays of all files.
struct Layer {
  std::map<meta::InodeId, Overlay> files;
  /// Segments that this layer's cloned extents may point into. They must not be dropped.
  std::set<std::uint64_t> cloned;
  /// Upper bounds on the bytes in this layer's slices, and on the metadata that it adds.
  std::uint64_t data_bytes = 0;
  std::uint64_t metadata_bytes = 0;
  /// `data_bytes`, by layout.
  backend::ByCode<std::uint64_t> data_bytes_in;
  /// Bytes that were deleted or truncated.
  std::uint64_t freed_bytes = 0;
  /// About how many rows the commit of this layer has to deal with.
  std::uint64_t changes = 0;

  [[nodiscard]] std::uint64_t bytes() const { return data_bytes + metadata_bytes; }
  /// The parts of a range of a file for which this layer has no piece.
  [[nodiscard]] std::vector<Range> uncovered(meta::InodeId inode, Range range) const;
};

/// Where the bytes of a range of a file are. Whatever no slice or extent covers is a hole.
struct Sources {
  std::vector<Slice> slices;
  std::vector<meta::Extent> extents;

  [[nodiscard]] std::uint64_t bytes() const;

  /// The ranges of the slices and extents, ascending.
  [[nodiscard]] std::vector<Range> ranges() const;
};

/// File contents that are not in the extents. Those change only under the committer's lock. A file
/// reads as its extents, overlaid in turn by `logged`, `frozen` (being committed) and `active`
/// (being written).
struct Buffers {
  /// What a piece costs beyond its bytes, in memory and then in the log.
  static constexpr std::uint64_t kPieceBytes = 192;

  /// Writers wait at this many `changes`, which bounds how long a commit holds the metadata lock.
  static constexpr std::uint64_t kMostChanges = 4096;

  Layer active;
  /// Only the committer changes this layer, so the committer may read it without the metadata lock.
  Layer frozen;
  /// Committed already, so no limit here counts it. Only LoggedLayer changes it.
  Layer logged;

  /// A lower limit for bulk writers, until the time beside it: see Backlog.
  std::uint64_t backlog_limit = UINT64_MAX;
  Clock::time_point backlog_limit_ends;
  /// An fsync is about to freeze the active layer, and would have to store whatever is added.
  bool is_awaited = false;

  /// A caller that reads a file over several holds of the lock learns here if it changed meanwhile.
  struct Watch {
    meta::InodeId inode;
    Range range;
    bool has_changed = false;
  };
  std::list<Watch> watches;

  /// The number of live results of Admission::halve_buffer().
  unsigned halvings = 0;

  [[nodiscard]] std::uint64_t bytes() const { return active.bytes() + frozen.bytes(); }
  /// How much the buffers may hold now, given `whole`, the limit in the options.
  [[nodiscard]] std::uint64_t limit(std::uint64_t whole) const;
  /// Like limit(), but within the backlog that an fsync should have to wait for.
  [[nodiscard]] std::uint64_t bulk_limit(std::uint64_t whole) const {
    return std::min(limit(whole), Clock::now() < backlog_limit_ends ? backlog_limit : whole);
  }
  /// True once the active layer passes a part of its limits. The rest fills while it is stored.
  [[nodiscard]] bool is_worth_spilling(std::uint64_t whole, std::uint64_t more_bytes = 0) const {
    return active.bytes() + more_bytes > bulk_limit(whole) / 4 || active.changes > kMostChanges / 2;
  }

  /// Admission must already have counted the piece's metadata. A slice needs a `code`.
  void put(meta::InodeId inode, Piece piece, const backend::Code& code = {});

  /// Makes a hole where there were `bytes` of data.
  void punch(meta::InodeId inode, Range range, std::uint64_t bytes);

  /// Moves all of the active layer into the frozen one.
  void freeze();

  [[nodiscard]] Sources resolve(const meta::Extents& extents, meta::InodeId inode,
                                Range range) const;
};

}  // namespace mendfs::fs

#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <variant>
#include <vector>

#include "backend/base/bytes.h"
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

  void put(Piece piece);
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

  [[nodiscard]] std::uint64_t bytes() const { return data_bytes + metadata_bytes; }
};

/// Where the bytes of a range of a file are. Whatever no slice or extent covers is a hole.
struct Sources {
  std::vector<Slice> slices;
  std::vector<meta::Extent> extents;

  [[nodiscard]] std::uint64_t bytes() const;

  /// The ranges of the slices and extents, ascending.
  [[nodiscard]] std::vector<Range> ranges() const;
};

/// Uncommitted file contents. Extents change only under the committer's lock. A file reads as its
/// extents, overlaid by `frozen` (being committed), overlaid by `active` (being written).
struct Buffers {
  /// What a piece costs beyond its bytes, in memory and then in the log.
  static constexpr std::uint64_t kPieceBytes = 192;

  Layer active;
  /// Only the committer changes this layer, so the committer may read it without the metadata lock.
  Layer frozen;

  /// The number of live results of Admission::halve_buffer().
  unsigned halvings = 0;

  [[nodiscard]] std::uint64_t bytes() const { return active.bytes() + frozen.bytes(); }
  /// How much the buffers may hold now, given `whole`, the limit in the options.
  [[nodiscard]] std::uint64_t limit(std::uint64_t whole) const;
  /// True once the active layer passes a quarter of the limit. The rest fills while it is stored.
  [[nodiscard]] bool is_worth_spilling(std::uint64_t whole, std::uint64_t more_bytes = 0) const {
    return active.bytes() + more_bytes > limit(whole) / 4;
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

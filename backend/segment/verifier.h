#pragma once

#include <cstdint>
#include <vector>

#include "backend/segment/window.h"

namespace mendfs::backend {

/// What reading every block of a segment showed.
struct Findings {
  /// At most one for each shard. Shards on unavailable disks are not included.
  std::vector<ShardFault> faults;
  /// Data symbols that the available shards cannot decode, in ascending rows.
  std::vector<Loss> losses;
  /// Rows whose blocks pass their checksums but fail a parity equation, with no digest to say which
  /// block is wrong. Nothing may be rewritten because of them.
  std::vector<Rows> mismatches;
  /// Shards that fail their digests although all else agrees with them.
  std::vector<std::size_t> doubted_digests;
  /// A read failed through no fault of its shard, so the losses may be less than they seem.
  bool interrupted = false;

  /// Whether there is anything worse than shards to rebuild.
  [[nodiscard]] bool is_beyond_repair() const {
    return !losses.empty() || !mismatches.empty() || !doubted_digests.empty();
  }
};

/// Verifies a segment's checksums, parity equations and digests, bypassing the page cache. It works
/// a window at a time, so that the caller sets the pace. For one thread.
class Verifier {
 public:
  /// Digests can be checked only if `first_row` is 0.
  Verifier(const Pool& pool, Segment segment, std::uint64_t first_row = 0);

  [[nodiscard]] const Segment& segment() const { return segment_; }
  [[nodiscard]] std::uint64_t next_row() const { return next_row_; }
  [[nodiscard]] bool is_done() const { return next_row_ >= segment_.rows; }

  /// Checks the next window, of about `max_bytes` at most, and returns the bytes that it read.
  std::uint64_t step(std::uint64_t max_bytes = UINT64_MAX);

  /// What has been found so far. Digests are checked only by finish().
  [[nodiscard]] const Findings& findings() const { return findings_; }

  /// Call once, after is_done().
  [[nodiscard]] Findings finish();

 private:
  void check_headers(const codec::IndexSet& shards);
  void check_band(const Window& window, const Window::Band& band, std::uint64_t window_rows);
  void note(ShardFault fault);

  const Pool* pool_;
  Segment segment_;
  std::uint64_t next_row_;
  /// The shards that were readable at the start. Any change marks the findings as interrupted.
  codec::IndexSet available_;
  std::vector<std::uint64_t> digests_;
  /// The shards of which every row so far has been read and verified.
  codec::IndexSet fully_verified_;
  Findings findings_;
};

}  // namespace mendfs::backend

#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "backend/base/bytes.h"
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

 private:
  std::uint64_t start_;
  std::shared_ptr<const void> owner_;
  ByteView bytes_;
};

inline constexpr std::uint64_t kEndOfFile = INT64_MAX;

/// What has happened to one file's contents since some cut.
struct Overlay {
  /// Whatever lay at or past this offset before the cut is gone.
  std::uint64_t truncated_at = kEndOfFile;
  /// By their ends. They do not overlap.
  std::map<std::uint64_t, Slice> slices;

  void write(Slice slice);
  void truncate(std::uint64_t size);

 private:
  void punch(std::uint64_t from, std::uint64_t to);
};

/// The overlays of all files.
struct Layer {
  std::map<meta::InodeId, Overlay> files;
  /// An upper bound on the memory that they hold.
  std::uint64_t bytes = 0;
};

/// Where a range of a file is. What none of these covers is a hole.
struct Sources {
  std::vector<Slice> slices;
  std::vector<meta::Extent> extents;

  [[nodiscard]] std::uint64_t bytes() const;
};

/// File contents that have not been committed. Extents change only in a commit, so a file is its
/// extents, under the layer being committed, under the layer being written.
struct Buffers {
  Layer active;
  /// Only the committer changes this, so it may read it without the lock.
  Layer frozen;

  [[nodiscard]] std::uint64_t bytes() const { return active.bytes + frozen.bytes; }

  void write(meta::InodeId inode, Slice slice);
  void truncate(meta::InodeId inode, std::uint64_t size);

  /// Moves all of the active layer into the frozen one.
  void freeze();

  [[nodiscard]] Sources resolve(const meta::Extents& extents, meta::InodeId inode,
                                std::uint64_t from, std::uint64_t to) const;
};

}  // namespace mendfs::fs

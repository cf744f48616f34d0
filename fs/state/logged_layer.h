#pragma once

#include <optional>

#include "backend/keys/master_key.h"
#include "fs/state/buffers.h"
#include "meta/overlays.h"

namespace mendfs::fs {

/// What is durable in the log and the database, and not yet in the extents: the data of small
/// commits, until it is striped, and holes whose extents are still being freed. It keeps
/// Buffers::logged and the rows alike. No extent lies under logged data.
///
/// Changes need the committer's lock and the metadata lock, and reads either.
class LoggedLayer {
 public:
  /// Reads the rows into `layer`. Data that cannot be decrypted gives EIO when it is read.
  LoggedLayer(meta::Database& database, backend::Identity identity, Layer& layer);

  void put_data(meta::InodeId inode, std::uint64_t start, ByteView bytes);
  void put_hole(meta::InodeId inode, Range range);
  void clear(meta::InodeId inode, Range range);

  [[nodiscard]] std::uint64_t data_bytes() const { return data_bytes_; }
  [[nodiscard]] std::uint64_t data_rows() const { return data_rows_; }
  /// A layer of the data alone, with no layouts set.
  [[nodiscard]] Layer data() const;
  /// Data that failed its authentication, by file.
  [[nodiscard]] std::multimap<meta::InodeId, Range> damaged() const;

  [[nodiscard]] std::size_t hole_count() const { return hole_count_; }
  [[nodiscard]] std::optional<std::pair<meta::InodeId, Range>> first_hole() const;

 private:
  void add(meta::InodeId inode, const Piece& piece);
  void count(const Piece& piece, int sign);
  [[nodiscard]] meta::OverlayRow row_of(meta::InodeId inode, const Piece& piece) const;
  [[nodiscard]] Piece piece_of(meta::OverlayRow row) const;

  meta::Overlays rows_;
  const backend::Identity identity_;
  Layer& layer_;
  std::uint64_t data_bytes_ = 0;
  std::uint64_t data_rows_ = 0;
  std::size_t hole_count_ = 0;
};

}  // namespace mendfs::fs

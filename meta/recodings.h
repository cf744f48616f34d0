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
  /// How often it has been listed, which tells whether that has happened again.
  std::uint64_t marks = 0;
};

/// The list of those segments, each with an estimate of the bytes to move.
class Recodings {
 public:
  explicit Recodings(Database& database) : database_(&database) {}

  void add(std::uint64_t segment, std::uint64_t bytes);
  /// The segments of a file that are not in `layout`, or in which bytes are shared.
  void add_file(InodeId inode, std::uint32_t layout);
  /// The segments in `layout`, and those in which bytes are shared.
  void add_all_in(std::uint32_t layout);

  [[nodiscard]] std::optional<Recoding> next_after(std::uint64_t segment) const;
  void note_moved(std::uint64_t segment, std::uint64_t bytes);
  /// Does nothing if it has been listed again.
  void finish(const Recoding& recoding);

  [[nodiscard]] std::uint64_t bytes_left() const;

 private:
  Database* database_;
};

}  // namespace mendfs::meta

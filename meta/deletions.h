#pragma once

#include <cstdint>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

/// A shard file that the volume has freed, and that may still be on its disk.
struct Deletion {
  std::uint32_t disk = 0;
  std::uint64_t segment = 0;
  std::size_t position = 0;
  std::uint64_t epoch_id = 0;
  /// The size of the file, as far as the volume knew.
  std::uint64_t bytes = 0;
};

/// The pending deletions. A row here is what permits deleting a data shard. The commit that frees
/// the shard adds the row, and the row is removed once the unlink is durable.
class Deletions {
 public:
  explicit Deletions(Database& database) : database_(&database) {}

  /// Does nothing unless the disk is a member.
  void add(const Deletion& deletion);
  void erase(std::uint32_t disk, std::uint64_t segment, std::size_t position);
  void erase_all_on(std::uint32_t disk);

  /// Ignores `deletion.bytes`.
  [[nodiscard]] bool has(const Deletion& deletion) const;

  /// Up to `limit` deletions on the disk of `after` that follow it, by segment and position.
  [[nodiscard]] std::vector<Deletion> page(const Deletion& after, std::size_t limit) const;

 private:
  Database* database_;
};

}  // namespace mendfs::meta

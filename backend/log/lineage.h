#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "backend/disk/directory.h"
#include "backend/keys/master_key.h"
#include "backend/log/frame.h"

namespace mendfs::backend {

/// One history of a volume: the epochs that it went through, and where each took over. If two parts
/// of a pool are each written on their own, there are two.
class Lineage {
 public:
  struct Start {
    std::uint64_t epoch_id = 0;
    /// The last record before the epoch's own.
    std::uint64_t base_record = 0;
  };

  /// Oldest first.
  explicit Lineage(std::vector<Start> epochs) : epochs_(std::move(epochs)) {}

  /// Whether a frame lies on this history, or carries on its last epoch.
  [[nodiscard]] bool includes(const Frame& frame) const;

  /// Whether a frame shows that changes were committed which this history lacks. What a crash
  /// leaves is no such thing: a last record that was never acknowledged, or an epoch that only
  /// began.
  [[nodiscard]] bool is_rivalled_by(const Frame& frame) const;

  [[nodiscard]] bool knows(std::uint64_t epoch_id) const { return find(epoch_id) != epochs_.end(); }

  /// The epochs that it does not know, among those of the shards on a disk: of its log, or of its
  /// data.
  [[nodiscard]] std::set<std::uint64_t> strange_epochs_on(Directory& disk, SegmentKind kind) const;

  /// Whether the log on one disk has such a frame. Blocks that cannot be read are passed over.
  [[nodiscard]] bool is_rivalled_on(Directory& disk, const Identity& identity) const;

  /// Deletes the log of every epoch but the last from a disk, and the data of the epochs that this
  /// history does not know. The last epoch must have written a checkpoint.
  void erase_rival_on(Directory& disk) const;

 private:
  [[nodiscard]] std::vector<Start>::const_iterator find(std::uint64_t epoch_id) const;

  std::vector<Start> epochs_;
};

}  // namespace mendfs::backend

#pragma once

#include <map>
#include <optional>

#include "backend/runtime/task.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {

/// Evens out how full the disks are, and makes segments conform to the failure domains. Each pass
/// over the catalogue moves at most one shard of a segment, so that old and new disks end up well
/// mixed. Segments that lack a shard are left to the Repairer.
class Rebalancer final : public Task {
 public:
  Rebalancer(Metadata& metadata, const backend::Pool& pool, Committer& committer,
             Relocator& relocator)
      : metadata_(metadata), pool_(pool), committer_(committer), relocator_(relocator) {}

  Outcome step(const Step& step) override;

  // Any thread may call the rest.

  /// The request is kept in the database until a whole pass finds nothing to move.
  [[nodiscard]] bool is_wanted() const {
    return metadata_.lock()->settings.choice(meta::Choice::kRebalancing) != 0;
  }
  void set_wanted(bool is_wanted);

  struct Figures {
    /// Bytes of shards, since the volume was opened.
    std::uint64_t moved_bytes = 0;
    std::uint64_t crossed_bytes = 0;
    /// An estimate.
    std::uint64_t bytes_left = 0;
    /// In the latest pass.
    std::uint64_t segments_passed_over = 0;
  };
  [[nodiscard]] Figures figures() const {
    const MutexLock lock(mutex_);
    return published_;
  }

 private:
  /// The bytes of shards on a disk, and what it could hold.
  struct Fill {
    double load = 0;
    double size = 0;

    [[nodiscard]] double with(double bytes) const { return (load + bytes) / size; }
  };

  struct Pass {
    std::map<backend::DiskId, Fill> fills;
    std::uint64_t last_segment = 0;
    bool has_moved = false;
  };

  void begin_pass();
  /// False once a whole pass has moved nothing.
  [[nodiscard]] bool advance(const Progress& progress);
  [[nodiscard]] std::optional<backend::Move> best_move(const backend::Placement& placement,
                                                       const backend::Segment& segment) const;
  [[nodiscard]] bool is_worth_rewriting(const backend::Placement& placement,
                                        const backend::Segment& segment) const;
  void carry_out(std::vector<ShardMoves> segments, const Progress& progress);

  Metadata& metadata_;
  const backend::Pool& pool_;
  Committer& committer_;
  Relocator& relocator_;
  std::optional<Pass> pass_;
  /// Segments from this number on were placed under the current rules, so rewriting them is no use.
  std::optional<std::uint64_t> first_new_segment_;
  Figures figures_;

  mutable Mutex mutex_;
  Figures published_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::fs

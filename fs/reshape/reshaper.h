#pragma once

#include <array>
#include <mutex>
#include <optional>
#include <string>

#include "backend/base/backoff.h"
#include "fs/admin/layout_change.h"
#include "fs/tasks/rebalancer.h"
#include "fs/tasks/recoder.h"

namespace mendfs::fs {

/// Re-codes and rebalances: in the background, giving way to files that are in use, and at full
/// speed for a command that waits. What has been asked for is on record, and is taken up again
/// after a restart. Any thread may call it, with no lock held.
class Reshaper {
 public:
  Reshaper(Store& store, Repairer& repairer, GarbageCollector& cleaner)
      : store_(&store), recoder_(store, cleaner), rebalancer_(store, repairer) {}

  void start();
  void stop() { thread_.reset(); }

  /// See change_layout().
  void set_layout(meta::InodeId inode, const std::optional<codec::Layout>& layout,
                  const Progress& progress);

  /// Returns once the data in or below `inode` is in the layout that it wants, or throws what is in
  /// the way.
  void finish_recoding(const Progress& progress, meta::InodeId inode = meta::InodeId::kRoot);

  void set_rebalancing(bool is_wanted);
  /// Returns once no rebalance is wanted any more.
  void finish_rebalancing(const Progress& progress);

  struct Status {
    bool is_recoding = false;
    std::uint64_t bytes_to_recode = 0;
    /// Since the volume was opened.
    std::uint64_t recoded_bytes = 0;
    /// Why re-coding waits, if it does.
    std::string obstacle;
    bool is_rebalancing = false;
    Rebalancer::Figures rebalance;
  };
  /// This waits for no move.
  [[nodiscard]] Status status() const;

 private:
  /// While none of this changes, re-coding that is blocked stays so.
  using Situation = std::array<std::uint64_t, 5>;

  [[nodiscard]] Situation situation() const;
  [[nodiscard]] bool recode_in_background();
  [[nodiscard]] bool is_recoded(meta::InodeId inode, const Progress& progress) const;
  Clock::duration tick(const std::stop_token& stop);
  Recoder::Outcome recode();
  bool rebalance(const Progress& progress);
  void settle_log_copies();

  Store* store_;

  /// Held for one step, and taken before the repairer's turn and the cleaner's.
  std::mutex turn_;
  Recoder recoder_;
  Rebalancer rebalancer_;

  mutable std::mutex mutex_;
  Status status_;

  /// Only the thread touches these.
  std::uint64_t seen_generation_ = 0;
  std::optional<Situation> blocked_in_;
  Clock::duration fruitless_time_{};
  Clock::time_point retry_at_;
  Backoff backoff_;
  std::optional<Ticker> thread_;
};

}  // namespace mendfs::fs

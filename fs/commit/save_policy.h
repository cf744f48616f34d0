#pragma once

#include "backend/log/log.h"
#include "meta/working_copy.h"

namespace mendfs::fs {

/// Decides whether a commit also saves the database's file. The log has every commit, so the
/// commits of a burst can share one save.
class SavePolicy {
 public:
  void note_record() {
    const Clock::time_point now = Clock::now();
    records_in_burst_ =
        now < std::exchange(logged_at_, now) + kBurstGap ? records_in_burst_ + 1 : 0;
  }

  /// If a record may have reached too few disks, the database is saved now: it is the only other
  /// proof of that commit.
  [[nodiscard]] meta::WorkingCopy::Saving when(const backend::Log& log) const {
    const bool is_in_burst =
        records_in_burst_ >= kLeastBurst && Clock::now() < logged_at_ + kBurstGap;
    return is_in_burst && log.available_copies() == log.copies_wanted()
               ? meta::WorkingCopy::Saving::kSoon
               : meta::WorkingCopy::Saving::kNow;
  }

 private:
  static constexpr std::chrono::milliseconds kBurstGap{5};
  static constexpr std::size_t kLeastBurst = 8;

  Clock::time_point logged_at_;
  std::size_t records_in_burst_ = 0;
};

}  // namespace mendfs::fs

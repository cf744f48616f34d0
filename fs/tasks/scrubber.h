#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "backend/segment/verifier.h"
#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Verifies whatever has gone unverified for the scrub interval, oldest first, a little at a time.
/// What it finds is queued for repair. Its place is kept in the database.
class Scrubber {
 public:
  Scrubber(Store& store, Repairer& repairer) : store_(&store), repairer_(&repairer) {}

  /// Does a little, if anything is due and the rate allows. Returns the time until it would do
  /// more. For one thread.
  [[nodiscard]] Clock::duration step();

  // Any thread may call these. The counts run from the opening of the volume.
  [[nodiscard]] Pace& pace() { return pace_; }
  [[nodiscard]] bool is_running() const { return running_; }
  [[nodiscard]] std::uint64_t bytes_verified() const { return bytes_verified_; }
  [[nodiscard]] std::uint64_t faults_found() const { return faults_found_; }

 private:
  [[nodiscard]] bool is_due(std::int64_t scrubbed_at) const;
  void pick_next();
  [[nodiscard]] bool still_applies() const;
  void note_progress();
  void conclude();
  void conclude_log();

  Store* store_;
  Repairer* repairer_;
  Pace pace_{store_->options().scrub_bytes_per_second};
  std::optional<backend::Verifier> verifier_;
  bool from_first_row_ = false;
  std::uint64_t repairs_at_start_ = 0;
  /// The rest of the metadata log, while that is being scrubbed.
  std::deque<backend::Segment> log_queue_;
  bool in_log_ = false;
  Clock::time_point next_step_at_;
  std::uint64_t rate_of_last_step_ = 0;

  std::atomic<bool> running_ = false;
  std::atomic<std::uint64_t> bytes_verified_ = 0;
  std::atomic<std::uint64_t> faults_found_ = 0;
};

/// Reads every disk's label, and rewrites it if a copy is bad.
void repair_labels(Store& store);

/// Notes that the labels and the metadata log have just been verified.
void note_log_scrubbed(Store& store);

}  // namespace mendfs::fs

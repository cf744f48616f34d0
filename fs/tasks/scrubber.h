#pragma once

#include <atomic>
#include <deque>
#include <optional>

#include "backend/segment/verifier.h"
#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Verifies whatever has gone unverified for the scrub interval, oldest first, a little at a time.
/// Faults are queued for repair. Its position is kept in the database.
class Scrubber final : public Task {
 public:
  Scrubber(Metadata& metadata, const backend::Pool& pool, backend::Log& log,
           const LiveOptions& options, Relocator& relocator, Repairer& repairer)
      : metadata_(metadata),
        pool_(pool),
        log_(log),
        options_(options),
        relocator_(relocator),
        repairer_(repairer) {}

  Outcome step(const Step& step) override;

  // Any thread may call these. The counts run from the opening of the volume.
  [[nodiscard]] bool is_running() const { return running_; }
  [[nodiscard]] std::uint64_t bytes_verified() const { return bytes_verified_; }
  [[nodiscard]] std::uint64_t faults_found() const { return faults_found_; }

 private:
  [[nodiscard]] bool is_due(std::int64_t scrubbed_at) const;
  [[nodiscard]] Clock::time_point next_due() const;
  void pick_next();
  [[nodiscard]] bool still_applies() const;
  void note_progress();
  void conclude();
  void conclude_log();

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
  const LiveOptions& options_;
  Relocator& relocator_;
  Repairer& repairer_;
  std::optional<backend::Verifier> verifier_;
  bool from_first_row_ = false;
  std::uint64_t repairs_at_start_ = 0;
  /// The rest of the metadata log, while that is being scrubbed.
  std::deque<backend::Segment> log_queue_;
  bool in_log_ = false;
  std::atomic<bool> running_ = false;
  std::atomic<std::uint64_t> bytes_verified_ = 0;
  std::atomic<std::uint64_t> faults_found_ = 0;
};

/// Reads every disk's label, and rewrites it if a copy is bad.
void repair_labels(const backend::Pool& pool);

/// Notes that the labels and the metadata log have just been verified.
void note_log_scrubbed(Metadata& metadata);

}  // namespace mendfs::fs

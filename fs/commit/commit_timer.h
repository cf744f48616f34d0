#pragma once

#include "backend/runtime/worker.h"
#include "fs/commit/committer.h"
#include "fs/options.h"

namespace mendfs::fs {

/// The thread that commits unasked: at every interval, when changes pause, and when the buffers
/// fill. It is separate from the Scheduler, so that no long step can delay a commit.
class CommitTimer {
 public:
  CommitTimer(Committer& committer, Metadata& metadata, const backend::Pool& pool,
              const LiveOptions& options)
      : committer_(committer), metadata_(metadata), pool_(pool), options_(options) {}

  /// No other thread may use the timer during start() or stop().
  void start();
  void stop() { worker_.reset(); }
  [[nodiscard]] bool is_running() const { return worker_.has_value(); }

  /// A program is changing something. Once such calls pause, the timer commits without waiting for
  /// its interval: sync(2) never reaches a FUSE daemon, and people rely on it before they pull the
  /// plug.
  void note_change();
  /// Has the thread store the buffered data now, and does not wait for it.
  void spill_soon();

 private:
  [[nodiscard]] Wakeup run();
  [[nodiscard]] bool should_commit_early();

  Committer& committer_;
  Metadata& metadata_;
  const backend::Pool& pool_;
  const LiveOptions& options_;
  /// Only the timer's thread uses this.
  Clock::time_point commit_at_;
  std::atomic<Clock::time_point> changed_at_{};
  std::atomic<bool> awaits_pause_ = false;
  std::atomic<bool> must_spill_ = false;
  std::optional<Worker> worker_;
};

}  // namespace mendfs::fs

#include "fs/commit/commit_timer.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kPause(250);
/// Freeing this much triggers a commit, so that `df` soon shows it.
constexpr std::uint64_t kPromptlyFreedBytes = 8 * kMiB;

}  // namespace

void CommitTimer::start() {
  worker_.emplace("commit", [this](const std::stop_token&) { return run(); });
}

void CommitTimer::note_change() {
  changed_at_ = Clock::now();
  if (!awaits_pause_.exchange(true) && worker_) worker_->wake();
}

void CommitTimer::spill_soon() {
  if (!must_spill_.exchange(true) && worker_) worker_->wake();
}

bool CommitTimer::should_commit_early() {
  if (!awaits_pause_) return false;
  if (Clock::now() >= changed_at_.load() + kPause) return awaits_pause_.exchange(false);
  // On nearly full disks, commit before the buffers outgrow the ballast: another program could take
  // all the other free space.
  const backend::Placement placement(pool_);
  const Metadata::Lock state = metadata_.lock();
  const Layer& active = state->buffers.active;
  return active.freed_bytes >= kPromptlyFreedBytes ||
         (!placement.has_ample_space() &&
          active.data_bytes >
              std::max(kMiB, placement.ballast_cover(state->layouts.of_volume()->layout())));
}

// If a commit throws, it is still due when the Worker calls this again.
Wakeup CommitTimer::run() {
  const Clock::time_point began = Clock::now();
  if (should_commit_early()) commit_at_ = began;
  const bool must_spill = must_spill_.exchange(false);
  if (began >= commit_at_) {
    committer_.commit();
    commit_at_ = began + options_->commit_interval;
  } else if (must_spill) {
    committer_.spill();
  }
  // Do not rely on a writer to call spill_soon(): it may be waiting for a CPU.
  if (metadata_.lock()->buffers.is_worth_spilling(options_->buffer_bytes)) {
    must_spill_ = true;
    return {.deadline = began};
  }
  return {std::min(commit_at_, awaits_pause_ ? changed_at_.load() + kPause : kNever)};
}

}  // namespace mendfs::fs

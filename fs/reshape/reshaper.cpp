#include "fs/reshape/reshaper.h"

#include "backend/runtime/logging.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kReshaperPause(250);
constexpr std::chrono::seconds kBlockedPause(5);
constexpr std::chrono::seconds kLongestRest(3);
constexpr int kRestPerLook = 20;
constexpr std::size_t kMostFailuresInARow = 5;

/// Takes steps until one returns false. A disk that drops out in mid-move is no reason to give up:
/// the next move goes round it, or says that it cannot.
void keep_stepping(const std::function<bool()>& step, const std::function<bool()>& is_wanted) {
  for (std::size_t failures = 0;;) {
    if (!is_wanted()) {
      throw Error(ECANCELED, "interrupted; a mounted volume goes on by itself, or run it again");
    }
    try {
      if (!step()) return;
      failures = 0;
    } catch (const Error& error) {
      if (error.code() != EIO || ++failures == kMostFailuresInARow) throw;
    }
  }
}

}  // namespace

void Reshaper::start() {
  thread_.emplace("reshaper", [this](const std::stop_token& stop) { return tick(stop); });
}

Reshaper::Status Reshaper::status() const {
  std::unique_lock lock(mutex_);
  Status status = status_;
  lock.unlock();
  const Metadata::Lock state = store_->lock();
  status.is_recoding = state->recodings.next_after(0) || state->policies.next_pending({});
  status.bytes_to_recode = state->recodings.bytes_left();
  if (!status.is_recoding) status.obstacle.clear();
  status.is_rebalancing = state->settings.choice(meta::Choice::kRebalancing) != 0;
  return status;
}

void Reshaper::set_layout(meta::InodeId inode, const std::optional<codec::Layout>& layout,
                          const Progress& progress) {
  const LayoutUsage usage = measure_layouts(*store_, inode, progress);
  const std::scoped_lock turn(turn_);
  change_layout(*store_, inode, layout, usage);
  recoder_.restart();
}

// The record that frees the volume of a layout is written at the old strength.
void Reshaper::settle_log_copies() {
  if (store_->lock()->settings.metadata_copies() >= store_->log().copies_wanted()) return;
  store_->committer().commit();
  if (!status().is_recoding) store_->log().want_copies(store_->lock()->settings.metadata_copies());
}

Recoder::Outcome Reshaper::recode() {
  const std::scoped_lock turn(turn_);
  const std::uint64_t moved_before = recoder_.bytes_moved();
  const Recoder::Outcome outcome = recoder_.step();
  if (outcome == Recoder::Outcome::kDone) settle_log_copies();

  const std::scoped_lock lock(mutex_);
  status_.recoded_bytes = recoder_.bytes_moved();
  if (outcome == Recoder::Outcome::kBlocked && status_.obstacle != recoder_.obstacle()) {
    logging::warning("re-coding waits: " + recoder_.obstacle());
  }
  if (outcome != Recoder::Outcome::kWorked || recoder_.bytes_moved() > moved_before) {
    status_.obstacle = recoder_.obstacle();
  }
  return outcome;
}

bool Reshaper::is_recoded(meta::InodeId inode, const Progress& progress) const {
  if (inode == meta::InodeId::kRoot || store_->lock()->policies.next_pending({})) return false;
  return measure_layouts(*store_, inode, progress).bytes_to_recode == 0;
}

void Reshaper::finish_recoding(const Progress& progress, meta::InodeId inode) {
  store_->expect_writable();
  const std::uint64_t before = status().recoded_bytes;
  {
    const std::scoped_lock turn(turn_);
    recoder_.restart();
  }
  Recoder::Outcome outcome{};
  Clock::time_point look_at = Clock::now() + kBlockedPause;
  const auto step = [&] {
    outcome = recode();
    // Other data may be waiting too.
    const Clock::time_point now = Clock::now();
    if (outcome == Recoder::Outcome::kBlocked || now >= look_at) {
      if (is_recoded(inode, progress)) outcome = Recoder::Outcome::kDone;
      look_at = now + kBlockedPause + kRestPerLook * (Clock::now() - now);
    }
    return outcome == Recoder::Outcome::kWorked;
  };
  keep_stepping(step, [&] {
    const Status now = status();
    return progress(now.recoded_bytes - before, now.recoded_bytes - before + now.bytes_to_recode);
  });
  store_->committer().commit();
  if (outcome == Recoder::Outcome::kDone) return;
  throw Error(EIO, "the layout is set, but re-coding waits: " + status().obstacle);
}

void Reshaper::set_rebalancing(bool is_wanted) {
  store_->expect_writable();
  store_->begin_changes();
  store_->lock()->settings.put(meta::Choice::kRebalancing, is_wanted ? 1 : 0);
  store_->committer().commit();
}

bool Reshaper::rebalance(const Progress& progress) {
  const std::scoped_lock turn(turn_);
  if (!status().is_rebalancing) {
    rebalancer_.restart();
    return false;
  }
  const bool has_more = rebalancer_.step(progress);
  {
    const std::scoped_lock lock(mutex_);
    status_.rebalance = rebalancer_.figures();
  }
  if (has_more || !progress(0, 0)) return true;
  set_rebalancing(false);
  logging::info("the disks have been rebalanced");
  return false;
}

void Reshaper::finish_rebalancing(const Progress& progress) {
  const std::uint64_t before = status().rebalance.moved_bytes;
  keep_stepping([&] { return rebalance(progress); },
                [&] {
                  const Rebalancer::Figures now = status().rebalance;
                  return progress(now.moved_bytes - before,
                                  now.moved_bytes - before + now.bytes_left);
                });
}

Reshaper::Situation Reshaper::situation() const {
  const std::uint64_t room = store_->room().figures(meta::InodeId::kRoot, false).unused_bytes;
  const Metadata::Lock state = store_->lock();
  return {store_->pool().generation(), state->catalogue.fault_generation(),
          state->gc_hints.generation, room / kMoveBytes,
          state->policies.next_pending({}) ? 1U : 0U};
}

bool Reshaper::recode_in_background() {
  const Clock::time_point began = Clock::now();
  if (blocked_in_ && (began < retry_at_ || blocked_in_ == situation())) return false;
  blocked_in_.reset();

  const std::uint64_t before = status().recoded_bytes;
  const Recoder::Outcome outcome = recode();
  fruitless_time_ += Clock::now() - began;
  if (outcome == Recoder::Outcome::kBlocked) {
    blocked_in_ = situation();
    retry_at_ = Clock::now() + kBlockedPause + kRestPerLook * fruitless_time_;
  }
  if (outcome != Recoder::Outcome::kWorked || status().recoded_bytes > before) fruitless_time_ = {};
  return outcome == Recoder::Outcome::kWorked;
}

Clock::duration Reshaper::tick(const std::stop_token& stop) {
  if (!store_->is_writable() || store_->committer().failure(store_->lock())) return kReshaperPause;
  const Clock::time_point began = Clock::now();
  const std::uint64_t generation = store_->pool().generation();
  if (std::exchange(seen_generation_, generation) != generation) {
    retry_at_ = {};
    backoff_.reset();
  }
  if (backoff_.is_pausing()) return kReshaperPause;

  bool worked = false;
  const Failure failure = Failure::of([&] {
    worked = recode_in_background() ||
             rebalance([&](std::uint64_t, std::uint64_t) { return !stop.stop_requested(); });
  });
  if (failure) {
    logging::warning("cannot move data: " + failure.message);
    backoff_.note_failure();
  }
  if (!worked) return kReshaperPause;
  if (store_->last_foreground_io() < began) return {};
  return std::min<Clock::duration>(2 * (Clock::now() - began), kLongestRest);
}

}  // namespace mendfs::fs

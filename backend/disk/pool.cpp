#include "backend/disk/pool.h"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "backend/disk/work_queue.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/mutex.h"

namespace mendfs::backend {
namespace {

constexpr std::chrono::milliseconds kProbeInterval(500);
constexpr std::chrono::milliseconds kMeasuringTime(20);
constexpr std::chrono::milliseconds kStallTime(700);

const Uuid& uuid_of(const DiskStatus& disk) { return disk.member.uuid; }

}  // namespace

struct Job::State {
  std::shared_ptr<Disk> disk;
  std::shared_ptr<PoolState> pool;
  /// Measured on the pool's RunningClock.
  Clock::duration deadline{};
  std::uint64_t hangs_before = 0;
  Mutex mutex;
  Condition finished;
  std::optional<Failure> outcome GUARDED_BY(mutex);

  void finish(Failure failure) {
    {
      const MutexLock lock(mutex);
      outcome = std::move(failure);
    }
    finished.notify_all();
  }

  [[nodiscard]] bool is_finished() {
    const MutexLock lock(mutex);
    return outcome.has_value();
  }

  /// Once an earlier job has shown that the disk hangs, no waiter sits out its own time limit too.
  [[nodiscard]] bool is_overdue() const {
    return has_disk_hung() || pool->clock.elapsed() >= deadline;
  }
  [[nodiscard]] bool has_disk_hung() const { return disk && disk->hangs() != hangs_before; }

  /// The job's outcome. Empty if it has not finished by `time` or by its deadline.
  std::optional<Failure> await(Clock::time_point time) {
    const MutexLock lock(mutex);
    while (!outcome && Clock::now() < time && !is_overdue()) {
      finished.wait(mutex, std::min(time, Clock::now() + RunningClock::kLookInterval));
    }
    return outcome;
  }
};

Failure Job::wait() const {
  if (std::optional<Failure> outcome = state_->await(kNever)) return std::move(*outcome);
  if (!state_->has_disk_hung()) state_->disk->fail_as_hung();
  return {ETIMEDOUT, "the disk does not answer"};
}

Failure Job::wait_unless(const Impatience& gives_up) const {
  constexpr int kLooksBeforeGivingUp = 5;
  if (!gives_up) return wait();
  const Clock::duration stalled_at = state_->pool->clock.elapsed() + kStallTime;
  for (int looks = 0; !is_due();) {
    if (looks == kLooksBeforeGivingUp) throw DiskStalled();
    if (state_->await(Clock::now() + RunningClock::kLookInterval)) break;
    looks = state_->pool->clock.elapsed() >= stalled_at && gives_up() ? looks + 1 : 0;
  }
  return wait();
}

void Job::wait_until(Clock::time_point time) const { state_->await(time); }

bool Job::is_due() const { return state_->is_finished() || state_->is_overdue(); }

struct Pool::Entry {
  std::shared_ptr<Disk> disk;
  std::array<WorkQueue, 3> queues;
  /// The watcher's latest probe. Only the watcher touches it.
  std::optional<Job> probe;
  /// Set by a quick check. Shared, because the check may outlive this entry.
  std::shared_ptr<std::atomic<bool>> needs_probe = std::make_shared<std::atomic<bool>>();

  /// True if a new job would wait behind a hung one. A disk that is kept out is failed but does
  /// respond, so its queue gets a second to finish the previous job.
  [[nodiscard]] bool is_stuck(const WorkQueue& queue) const {
    return disk->state() == DiskState::kFailed && !queue.is_idle() &&
           (!disk->status().is_kept_out() || queue.running_for() > std::chrono::seconds(1));
  }
  [[nodiscard]] bool is_stuck() const {
    return std::ranges::any_of(queues, [this](const WorkQueue& queue) { return is_stuck(queue); });
  }
};

Pool::Pool(Identity identity, OpenDirectory open_directory, Clock::duration io_timeout)
    : state_(std::make_shared<PoolState>()), io_timeout_(io_timeout) {
  state_->identity = std::move(identity);
  state_->open_directory = std::move(open_directory);
}

Pool::~Pool() = default;

void Pool::write_initial_label(Directory& directory, const Uuid& disk) const {
  Label label = state_->label_for(disk, {});
  label.next_disk = 0;
  label.last_commit = {};
  write_label(directory, label, identity().key.get());
}

void Pool::add(const Member& member) {
  auto entry = std::make_shared<Entry>();
  entry->disk = std::make_shared<Disk>(member, state_);
  const MutexLock lock(mutex_);
  if (epoch_) entry->disk->begin_epoch(*epoch_);
  entries_.emplace(member.id, std::move(entry));
  state_->events.post(kDisksChanged);
}

void Pool::remove(DiskId id) {
  // Destroy the entry after unlocking, since stopping its queues may take a while.
  const std::shared_ptr<Entry> entry = find(id);
  const MutexLock lock(mutex_);
  entries_.erase(id);
  state_->events.post(kDisksChanged);
}

void Pool::update(const Member& member) {
  if (const auto entry = find(member.id)) entry->disk->update(member);
}

void Pool::set_domain_policy(DomainPolicy policy) {
  state_->domain_policy = policy;
  state_->events.post(kDisksChanged);
}

std::vector<Failure> Pool::run_on_each(const std::function<bool(const DiskStatus&)>& chooses,
                                       IoClass io_class,
                                       const std::function<void(Disk&)>& work) const {
  std::vector<Job> jobs;
  for (const DiskStatus& disk : disks()) {
    if (chooses(disk)) jobs.push_back(submit(disk.member.id, io_class, work));
  }
  std::vector<Failure> outcomes;
  std::ranges::transform(jobs, std::back_inserter(outcomes), &Job::wait);
  return outcomes;
}

void Pool::relabel() const {
  run_on_each([](const DiskStatus& disk) { return disk.state == DiskState::kOnline; },
              IoClass::kBackground, &Disk::relabel);
}

std::shared_ptr<Pool::Entry> Pool::find(DiskId id) const {
  const MutexLock lock(mutex_);
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<Pool::Entry>> Pool::entries() const {
  const MutexLock lock(mutex_);
  std::vector<std::shared_ptr<Entry>> all;
  all.reserve(entries_.size());
  for (const auto& [id, entry] : entries_) all.push_back(entry);
  return all;
}

std::vector<DiskStatus> Pool::disks() const {
  std::vector<DiskStatus> disks;
  for (const auto& entry : entries()) disks.push_back(entry->disk->status());
  for (DiskStatus& disk : disks) {
    if (!disk.other_member) continue;
    const auto original = std::ranges::find(disks, *disk.other_member, uuid_of);
    if (original == disks.end()) {
      disk.reason = "a former disk of this volume is at its path";
    } else if (original->member.path == disk.member.path) {
      disk.reason = "its replacement is at its path";
    } else if (is_readable(original->state)) {
      disk.reason = fmt::format("a clone of disk {} is at its path, and is not used",
                                original->member.path.native());
    }
  }
  std::ranges::sort(disks, {}, [](const DiskStatus& disk) {
    return std::pair(disk.member.slot, disk.member.id);
  });
  return disks;
}

DiskState Pool::state_of(DiskId id) const {
  const auto entry = find(id);
  return entry ? entry->disk->state() : DiskState::kMissing;
}

Load Pool::load_of(DiskId id, IoClass io_class) const {
  const auto entry = find(id);
  if (!entry) return {};
  Load load{.wait = entry->queues.at(static_cast<std::size_t>(io_class)).expected_wait(),
            .latency = entry->disk->latency()};
  for (const WorkQueue& queue : entry->queues) load.jobs += queue.unfinished();
  return load;
}

bool Pool::is_stalled(const Entry& entry) const {
  return entry.queues[static_cast<std::size_t>(IoClass::kWrite)].running_for() >= kStallTime &&
         state_->clock.since_pause() >= kStallTime && entry.disk->state() == DiskState::kOnline;
}

bool Pool::is_stalled(DiskId id) const {
  const auto entry = find(id);
  return entry && is_stalled(*entry);
}

std::set<DiskId> Pool::stalled_disks() const {
  std::set<DiskId> stalled;
  for (const auto& entry : entries()) {
    if (is_stalled(*entry)) stalled.insert(entry->disk->status().member.id);
  }
  return stalled;
}

Job Pool::submit(DiskId id, IoClass io_class, std::function<void(Disk&)> work) const {
  Job job;
  job.state_ = std::make_shared<Job::State>();
  job.state_->pool = state_;
  job.state_->deadline = state_->clock.elapsed() + io_timeout_.load();
  const auto entry = find(id);
  if (!entry) {
    job.state_->finish({ENODEV, "the disk has left the volume"});
    return job;
  }
  job.state_->disk = entry->disk;
  job.state_->hangs_before = entry->disk->hangs();
  WorkQueue& queue = entry->queues.at(static_cast<std::size_t>(io_class));
  if (entry->is_stuck(queue)) {
    job.state_->finish({ENODEV, "the disk has failed"});
    return job;
  }
  queue.post([state = job.state_, work = std::move(work)] {
    state->finish(Failure::of([&] { work(*state->disk); }));
  });
  return job;
}

bool Pool::try_read_cached(DiskId id, const std::string& name, std::uint64_t first,
                           const Blocks& out) const {
  const auto entry = find(id);
  return entry && entry->disk->try_read_cached(name, first, out);
}

void Pool::look_for_at(DiskId id, const std::filesystem::path& path) const {
  if (const auto entry = find(id)) entry->disk->look_for_at(path);
}

void Pool::forget_stamp(DiskId id) const {
  if (const auto entry = find(id)) entry->disk->forget_stamp();
}

void Pool::lock_disks() const { expect_of_each(&Disk::lock); }

// A missing disk that was seen at another disk's path swaps paths with that disk. Each swap fixes
// one disk, so any permutation is resolved. Disks that are not owned take no part.
bool Pool::follow_moves() const {
  const MutexLock lock(moving_);
  std::vector<DiskStatus> all = disks();
  bool any = false;
  for (DiskStatus& host : all) {
    while (host.other_member && host.state == DiskState::kMissing && host.member.is_owned) {
      const auto moved = std::ranges::find(all, *host.other_member, uuid_of);
      if (moved == all.end() || moved->state != DiskState::kMissing || !moved->member.is_owned) {
        break;
      }
      std::swap(host.member.path, moved->member.path);
      host.other_member =
          moved->other_member == host.member.uuid ? std::nullopt : moved->other_member;
      moved->other_member.reset();
      moved->state = DiskState::kOnline;
      look_for_at(host.member.id, host.member.path);
      look_for_at(moved->member.id, moved->member.path);
      any = true;
    }
  }
  return any;
}

void Pool::probe() const {
  expect_of_each(&Disk::probe);
  if (follow_moves()) expect_of_each(&Disk::probe);
}

void Pool::expect_of_each(const std::function<void(Disk&)>& work) const {
  std::vector<std::pair<std::filesystem::path, Job>> probes;
  for (const DiskStatus& disk : disks()) {
    probes.emplace_back(disk.member.path, submit(disk.member.id, IoClass::kBackground, work));
  }
  Failure refusal;
  for (const auto& [path, job] : probes) {
    const Failure failure = job.wait();
    if (failure && failure.code != ETIMEDOUT && failure.code != ENODEV) {
      refusal = {failure.code,
                 fmt::format("cannot use disk {}: {}", path.native(), failure.message)};
    }
  }
  refusal.throw_if_failed();
}

void Pool::measure() const {
  const Clock::time_point limit = Clock::now() + kMeasuringTime;
  std::vector<Job> jobs;
  for (const DiskStatus& disk : disks()) {
    if (disk.takes_shards() && load_of(disk.member.id, IoClass::kRead).wait < kMeasuringTime / 4) {
      jobs.push_back(submit(disk.member.id, IoClass::kRead, &Disk::measure));
    }
  }
  for (const Job& job : jobs) job.wait_until(limit);
}

void Pool::drop_ballast() const {
  run_on_each(&DiskStatus::takes_shards, IoClass::kWrite, &Disk::drop_ballast);
}

// No caller waits for a probe, or for a slow read that other disks have served instead. So the
// watcher enforces their time limits.
void Pool::enforce_time_limits(Entry& entry) const {
  // Check for a pause last, so that one between the two checks is not blamed on the disk.
  const auto is_overdue = [&](const WorkQueue& queue) {
    const Clock::duration limit = io_timeout_;
    return queue.running_for() > limit && state_->clock.since_pause() > limit;
  };
  const DiskState state = entry.disk->state();
  const bool has_hung_probe =
      entry.probe && entry.probe->state_->is_overdue() && !entry.probe->state_->is_finished();
  if ((is_readable(state) && std::ranges::any_of(entry.queues, is_overdue)) ||
      (state != DiskState::kFailed && has_hung_probe)) {
    entry.disk->fail_as_hung();
  }
}

void Pool::start_probe(Entry& entry) const {
  if ((entry.probe && !entry.probe->state_->is_finished()) || entry.is_stuck()) return;
  *entry.needs_probe = false;
  entry.probe = submit(entry.disk->status().member.id, IoClass::kBackground, &Disk::probe);
}

void Pool::check_disks() {
  // A RunningClock takes a long gap between readings for a pause, so read it regularly.
  std::ignore = state_->clock.elapsed();
  std::ignore = follow_moves();
  logging::flush_repeats();
  // While a quick check hangs on one disk, every disk is probed on its own queue. By the time the
  // hung thread is abandoned, that disk has been failed, so new checks do no I/O on it.
  if (quick_checks_->running_for() > 2 * io_timeout_.load()) {
    quick_checks_ = std::make_unique<WorkQueue>();
  }
  const bool is_stuck = !quick_checks_->is_idle();
  std::vector<std::pair<std::shared_ptr<Disk>, std::shared_ptr<std::atomic<bool>>>> to_check;
  for (const auto& entry : entries()) {
    enforce_time_limits(*entry);
    if (is_stuck) *entry->needs_probe = true;
    to_check.emplace_back(entry->disk, entry->needs_probe);
  }
  if (is_stuck) return;
  quick_checks_->post([pool = state_, to_check = std::move(to_check)] {
    std::ignore = Failure::of([&] {
      for (const auto& [disk, needs_probe] : to_check) {
        if (disk->needs_probe() && !needs_probe->exchange(true)) {
          pool->probe_requests.post(kDisksChanged);
        }
      }
    });
  });
}

void Pool::watch() {
  quick_checks_ = std::make_unique<WorkQueue>();
  const auto run = [this](const std::stop_token&) {
    if (Clock::now() >= next_check_at_) {
      next_check_at_ = Clock::now() + kProbeInterval;
      check_disks();
    }
    for (const auto& entry : entries()) {
      if (*entry->needs_probe) start_probe(*entry);
    }
    return Wakeup{next_check_at_, kDisksChanged};
  };
  watcher_.emplace("watcher", run, &state_->probe_requests);
}

void Pool::begin_epoch(Epoch epoch) {
  {
    const MutexLock lock(mutex_);
    epoch_ = epoch;
    for (const auto& [id, entry] : entries_) entry->disk->begin_epoch(epoch);
  }
  probe();
}

}  // namespace mendfs::backend

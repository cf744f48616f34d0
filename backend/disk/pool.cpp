#include "backend/disk/pool.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <tuple>

#include "backend/base/spin.h"
#include "backend/disk/work_queue.h"

namespace mendfs::backend {
namespace {

constexpr const char* kNoAnswer = "it does not answer";
constexpr std::chrono::milliseconds kProbeInterval(500);
constexpr std::chrono::milliseconds kMeasuringTime(20);
/// About what it costs to wake a thread and put it to sleep again.
constexpr std::chrono::microseconds kBriefTime(50);
constexpr std::chrono::microseconds kRoundTime(300);
constexpr std::chrono::milliseconds kCourierPatience(2);

const Uuid& uuid_of(const DiskStatus& disk) { return disk.member.uuid; }

}  // namespace

struct Job::State {
  std::shared_ptr<Disk> disk;
  std::shared_ptr<PoolState> pool;
  /// By the pool's clock.
  Clock::duration deadline{};
  /// Every job has this: the waiter's next job may be stuck on the courier's round meanwhile.
  std::weak_ptr<WorkQueue> courier;
  bool is_by_courier = false;
  std::mutex mutex;
  std::condition_variable finished;
  std::optional<Failure> outcome;

  void finish(Failure failure) {
    {
      const std::scoped_lock lock(mutex);
      outcome = std::move(failure);
    }
    finished.notify_all();
  }

  [[nodiscard]] bool is_finished() {
    const std::scoped_lock lock(mutex);
    return outcome.has_value();
  }

  [[nodiscard]] bool is_overdue() const { return pool->clock.elapsed() >= deadline; }

  /// Returns whether it has finished, which it may not have by `time` or its deadline.
  bool await(std::unique_lock<std::mutex>& lock, Clock::time_point time) {
    while (!outcome && Clock::now() < time && !is_overdue()) {
      finished.wait_until(lock, std::min(time, Clock::now() + RunningClock::kLookInterval));
    }
    return outcome.has_value();
  }
};

Failure Job::wait() const {
  if (state_->is_by_courier) spin_until([this] { return state_->is_finished(); }, kRoundTime);
  std::unique_lock lock(state_->mutex);
  const auto is_done = [this] { return state_->outcome.has_value(); };
  if (!state_->finished.wait_for(lock, kCourierPatience, is_done)) {
    if (const auto courier = state_->courier.lock()) courier->break_round();
  }
  if (state_->await(lock, Clock::time_point::max())) return state_->outcome.value();
  lock.unlock();
  state_->disk->fail(kNoAnswer);
  return {ETIMEDOUT, "the disk does not answer"};
}

void Job::wait_until(Clock::time_point time) const {
  std::unique_lock lock(state_->mutex);
  state_->await(lock, time);
}

bool Job::is_due() const { return state_->is_finished() || state_->is_overdue(); }

struct Pool::Entry {
  std::shared_ptr<Disk> disk;
  std::array<WorkQueue, 3> queues;
  /// The watcher's latest probe. Only the watcher touches it.
  std::optional<Job> probe;

  /// Whether a job would only wait behind one that has hung. A disk that is kept out has answered,
  /// and its lane may just be winding up the job before.
  [[nodiscard]] bool is_stuck(const WorkQueue& io_class) const {
    return disk->state() == DiskState::kFailed && !io_class.is_idle() &&
           (!disk->status().is_kept_out() || io_class.running_for() > std::chrono::seconds(1));
  }
  [[nodiscard]] bool is_stuck() const {
    return std::ranges::any_of(queues,
                               [this](const WorkQueue& io_class) { return is_stuck(io_class); });
  }
};

Pool::Pool(Identity identity, OpenDirectory open_directory, Clock::duration io_timeout)
    : state_(std::make_shared<PoolState>()), io_timeout_(io_timeout) {
  state_->identity = std::move(identity);
  state_->open_directory = std::move(open_directory);
}

Pool::~Pool() = default;

void Pool::label_anew(Directory& directory, const Uuid& disk) const {
  Label label = state_->label_for(disk, {});
  label.next_disk = 0;
  label.last_commit = {};
  write_label(directory, label, identity().key.get());
}

void Pool::add(const Member& member) {
  auto entry = std::make_shared<Entry>();
  entry->disk = std::make_shared<Disk>(member, state_);
  const std::unique_lock lock(mutex_);
  if (epoch_) entry->disk->begin_epoch(*epoch_);
  entries_.emplace(member.id, std::move(entry));
  ++state_->generation;
}

void Pool::remove(DiskId id) {
  // Outlives the lock, since stopping its queues may take a while.
  const std::shared_ptr<Entry> entry = find(id);
  const std::unique_lock lock(mutex_);
  entries_.erase(id);
  ++state_->generation;
}

void Pool::update(const Member& member) {
  if (const auto entry = find(member.id)) entry->disk->update(member);
}

void Pool::set_domain_policy(DomainPolicy policy) {
  state_->domain_policy = policy;
  ++state_->generation;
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
  const std::shared_lock lock(mutex_);
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<Pool::Entry>> Pool::entries() const {
  const std::shared_lock lock(mutex_);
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

Job Pool::submit(DiskId id, IoClass io_class, std::function<void(Disk&)> work) const {
  return submit(id, io_class, std::move(work), false);
}

Job Pool::submit_brief(DiskId id, IoClass io_class, std::function<void(Disk&)> work) const {
  return submit(id, io_class, std::move(work), true);
}

Job Pool::submit(DiskId id, IoClass io_class, std::function<void(Disk&)> work,
                 bool is_brief) const {
  Job job;
  job.state_ = std::make_shared<Job::State>();
  job.state_->pool = state_;
  job.state_->deadline = state_->clock.elapsed() + io_timeout_.load();
  job.state_->courier = courier_;
  const auto entry = find(id);
  if (!entry) {
    job.state_->finish({ENODEV, "the disk has left the volume"});
    return job;
  }
  job.state_->disk = entry->disk;
  WorkQueue& queue = entry->queues.at(static_cast<std::size_t>(io_class));
  if (entry->is_stuck(queue)) {
    job.state_->finish({ENODEV, "the disk has failed"});
    return job;
  }
  auto task = [state = job.state_, work = std::move(work)] {
    state->finish(Failure::of([&] { work(*state->disk); }));
  };
  if (is_brief && queue.usual_time() < kBriefTime && courier_->running_for() < kCourierPatience) {
    job.state_->is_by_courier = true;
    queue.post_by(*courier_, std::move(task));
  } else {
    queue.post(std::move(task));
  }
  return job;
}

bool Pool::read_at_once(DiskId id, const std::string& name, std::uint64_t first,
                        const Blocks& out) const {
  const auto entry = find(id);
  return entry && entry->disk->read_at_once(name, first, out);
}

void Pool::look_for_at(DiskId id, const std::filesystem::path& path) const {
  if (const auto entry = find(id)) entry->disk->look_for_at(path);
}

void Pool::forget_stamp(DiskId id) const {
  if (const auto entry = find(id)) entry->disk->forget_stamp();
}

void Pool::lock_disks() const { expect_of_each(&Disk::lock); }

// A disk that is missing, and has been seen at another's path, swaps paths with that one. Each swap
// puts one disk right, so any reordering is sorted out. A path that is not owned takes no part.
bool Pool::follow_moves() const {
  const std::scoped_lock lock(moving_);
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

void Pool::start_probes() const {
  for (const auto& entry : entries()) {
    // Nobody waits for a read that was gone round, so its time limit is kept here.
    // In this order, so that a pause between the two looks is not charged to the disk.
    const auto is_stuck = [&](const WorkQueue& io_class) {
      const Clock::duration limit = io_timeout_;
      return io_class.running_for() > limit && state_->clock.since_pause() > limit;
    };
    if (is_readable(entry->disk->state()) && std::ranges::any_of(entry->queues, is_stuck)) {
      entry->disk->fail(kNoAnswer);
    }
    if (entry->probe && !entry->probe->state_->is_finished()) {
      // It may be stuck in taking the disk in.
      if (entry->probe->is_due() && entry->disk->state() != DiskState::kFailed) {
        entry->disk->fail(kNoAnswer);
      }
      continue;
    }
    if (!entry->is_stuck()) {
      entry->probe = submit(entry->disk->status().member.id, IoClass::kBackground, &Disk::probe);
    }
  }
}

void Pool::watch() {
  watcher_.emplace("watcher", [this](const std::stop_token&) {
    // It runs only while it is read.
    std::ignore = state_->clock.elapsed();
    std::ignore = follow_moves();
    start_probes();
    return kProbeInterval;
  });
}

void Pool::begin_epoch(Epoch epoch) {
  {
    const std::unique_lock lock(mutex_);
    epoch_ = epoch;
    for (const auto& [id, entry] : entries_) entry->disk->begin_epoch(epoch);
  }
  probe();
}

}  // namespace mendfs::backend

#include "backend/disk/pool.h"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <tuple>

#include "backend/disk/work_queue.h"

namespace mendfs::backend {
namespace {

constexpr const char* kNoAnswer = "it does not answer";
constexpr std::chrono::milliseconds kProbeInterval(500);
constexpr std::chrono::milliseconds kMeasuringTime(20);

}  // namespace

struct Job::State {
  std::shared_ptr<Disk> disk;
  Clock::time_point deadline;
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
};

Failure Job::wait() const {
  std::unique_lock lock(state_->mutex);
  const auto is_done = [this] { return state_->outcome.has_value(); };
  if (state_->finished.wait_until(lock, state_->deadline, is_done)) return *state_->outcome;
  lock.unlock();
  state_->disk->fail(kNoAnswer);
  return {ETIMEDOUT, "the disk does not answer"};
}

void Job::wait_until(Clock::time_point time) const {
  std::unique_lock lock(state_->mutex);
  state_->finished.wait_until(lock, time, [this] { return state_->outcome.has_value(); });
}

struct Pool::Entry {
  std::shared_ptr<Disk> disk;
  std::array<WorkQueue, 3> lanes;
  /// The watcher's latest probe. Only the watcher touches it.
  std::optional<Job> probe;

  [[nodiscard]] bool is_idle() const { return std::ranges::all_of(lanes, &WorkQueue::is_idle); }
};

Pool::Pool(const Uuid& volume, OpenDirectory open_directory, Clock::duration io_timeout)
    : state_(std::make_shared<PoolState>()), io_timeout_(io_timeout) {
  state_->volume = volume;
  state_->open_directory = std::move(open_directory);
}

Pool::~Pool() = default;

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

void Pool::set_replaced_by(DiskId id, std::optional<DiskId> successor) {
  if (const auto entry = find(id)) entry->disk->set_replaced_by(successor);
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
  std::ranges::sort(disks, {}, [](const DiskStatus& disk) {
    return std::pair(disk.member.slot, disk.member.id);
  });
  return disks;
}

DiskState Pool::state_of(DiskId id) const {
  const auto entry = find(id);
  return entry ? entry->disk->state() : DiskState::kMissing;
}

Load Pool::load_of(DiskId id, Lane lane) const {
  const auto entry = find(id);
  if (!entry) return {};
  Load load{.wait = entry->lanes.at(static_cast<std::size_t>(lane)).expected_wait()};
  for (const WorkQueue& queue : entry->lanes) load.jobs += queue.unfinished();
  return load;
}

Job Pool::submit(DiskId id, Lane lane, std::function<void(Disk&)> work) const {
  Job job;
  job.state_ = std::make_shared<Job::State>();
  job.state_->deadline = Clock::now() + io_timeout_;
  const auto entry = find(id);
  if (!entry) {
    job.state_->finish({ENODEV, "the disk has left the volume"});
    return job;
  }
  job.state_->disk = entry->disk;
  WorkQueue& queue = entry->lanes.at(static_cast<std::size_t>(lane));
  if (entry->disk->state() == DiskState::kFailed && !queue.is_idle()) {
    job.state_->finish({ENODEV, "the disk has failed"});
    return job;
  }
  queue.post([state = job.state_, work = std::move(work)] {
    state->finish(Failure::of([&] { work(*state->disk); }));
  });
  return job;
}

void Pool::probe() const {
  std::vector<std::pair<std::filesystem::path, Job>> probes;
  for (const DiskStatus& disk : disks()) {
    probes.emplace_back(disk.member.path, submit(disk.member.id, Lane::kUpkeep, &Disk::probe));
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
    if (disk.takes_shards() && load_of(disk.member.id, Lane::kRead).wait < kMeasuringTime / 4) {
      jobs.push_back(submit(disk.member.id, Lane::kRead, &Disk::measure));
    }
  }
  for (const Job& job : jobs) job.wait_until(limit);
}

void Pool::drop_ballast() const {
  std::vector<Job> jobs;
  for (const DiskStatus& disk : disks()) {
    if (disk.takes_shards()) {
      jobs.push_back(submit(disk.member.id, Lane::kWrite, &Disk::drop_ballast));
    }
  }
  for (const Job& job : jobs) std::ignore = job.wait();
}

void Pool::start_probes() const {
  for (const auto& entry : entries()) {
    if (entry->probe && !entry->probe->state_->is_finished()) {
      if (Clock::now() > entry->probe->state_->deadline) entry->disk->fail(kNoAnswer);
    } else if (entry->disk->state() != DiskState::kFailed || entry->is_idle()) {
      entry->probe = submit(entry->disk->status().member.id, Lane::kUpkeep, &Disk::probe);
    }
  }
}

void Pool::watch() {
  watcher_.emplace("watcher", [this](const std::stop_token&) {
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

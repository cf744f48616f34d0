#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "backend/disk/disk.h"
#include "backend/disk/work_queue.h"
#include "backend/runtime/mutex.h"
#include "backend/runtime/worker.h"

namespace mendfs::backend {

/// Each disk has one queue per I/O class, so that a read never waits behind a sync or a scrub.
enum class IoClass { kRead, kWrite, kBackground };

/// How busy a disk is.
struct Load {
  /// Jobs that are running or queued, in all I/O classes.
  std::size_t jobs = 0;
  /// How long a new job of the given I/O class would take to finish.
  Clock::duration wait{};
  /// See Disk::latency.
  Clock::duration latency{};
};

/// Asked while a writer waits for a stalled disk: whether it could do without all stalled disks.
using Impatience = std::function<bool()>;

/// A writer has stopped waiting for a stalled disk. That is no fault of the disk, whose job runs
/// on.
class DiskStalled : public Error {
 public:
  DiskStalled() : Error(EINPROGRESS, "a disk is slow to answer") {}
};

/// Work that has been handed to a disk.
class Job {
 public:
  /// Waits for the job. If it exceeds the pool's time limit, fails the disk and returns ETIMEDOUT;
  /// the work may then still be running, and the caller must not touch its results.
  [[nodiscard]] Failure wait() const;
  /// Like wait(), but throws DiskStalled once the disk has stalled and `gives_up` has kept saying
  /// so for half a second. Disks that are all slow finish at about the same time, and are waited
  /// for.
  [[nodiscard]] Failure wait_unless(const Impatience& gives_up) const;

  /// Whether wait() would return at once.
  [[nodiscard]] bool is_due() const;

  /// Waits until the job is done or overdue, or until `time`. Never fails the disk.
  void wait_until(Clock::time_point time) const;

 private:
  friend class Pool;
  struct State;
  std::shared_ptr<State> state_;
};

/// The disks of one volume, each with its queues. Any thread may call it, and nothing here waits
/// for a disk without limit.
class Pool {
 public:
  Pool(Identity identity, OpenDirectory open_directory, Clock::duration io_timeout);
  ~Pool();

  [[nodiscard]] const Identity& identity() const { return state_->identity; }
  [[nodiscard]] const Uuid& volume() const { return identity().volume; }

  /// An encrypted pool needs a key slot before it writes. Each label gets it when next written.
  void set_key_slot(const KeySlot& slot) { state_->set_key_slot(slot); }
  [[nodiscard]] std::optional<KeySlot> key_slot() const { return state_->key_slot(); }

  /// Labels a directory as a disk that no epoch has written to.
  void write_initial_label(Directory& directory, const Uuid& disk) const;

  /// The disk counts as missing until it has been probed.
  void add(const Member& member);
  void remove(DiskId id);
  /// See Disk::update.
  void update(const Member& member);
  /// See Disk::forget_stamp.
  void forget_stamp(DiskId id) const;

  [[nodiscard]] DomainPolicy domain_policy() const { return state_->domain_policy; }
  void set_domain_policy(DomainPolicy policy);

  /// See Label::next_disk. Each label gets the value when next written.
  void set_next_disk(std::uint32_t number) { state_->next_disk = number; }
  /// See Label::last_commit. Each label gets the value when next written.
  void set_last_commit(const LastCommit& commit) const { state_->set_last_commit(commit); }
  /// Rewrites the label of every online disk. Failures are ignored: a scrub repairs labels.
  void relabel() const;

  /// See Disk::look_for_at.
  void look_for_at(DiskId id, const std::filesystem::path& path) const;

  /// The test applies to each disk that is brought online from now on.
  void set_admission_test(AdmissionTest test) { state_->set_admission_test(std::move(test)); }

  /// Locks every available disk against other writers, and writes nothing. Throws if one is held.
  void lock_disks() const;

  /// Probes every disk now, and updates the paths of disks that have swapped places. Throws if a
  /// disk is of an unknown format, or locked by another writer.
  void probe() const;

  /// Measures the free space of each writable disk that is not busy. Waits only briefly.
  void measure() const;

  /// Drops the ballast of every disk.
  void drop_ballast() const;

  /// See DiskStatus::checkpoint_reserve_bytes.
  void reserve_for_checkpoint(std::uint64_t bytes) { state_->checkpoint_reserve_bytes = bytes; }

  /// Applies to jobs that are submitted from now on.
  void set_io_timeout(Clock::duration limit) { io_timeout_ = limit; }

  /// Starts a thread that checks every disk twice a second, and probes those that have changed.
  void watch();

  /// Stamps `epoch` on every available disk, and on any that returns later, and allows writes.
  void begin_epoch(Epoch epoch);

  /// In the order of their slots.
  [[nodiscard]] std::vector<DiskStatus> disks() const;

  /// A disk that is not a member is missing.
  [[nodiscard]] DiskState state_of(DiskId id) const;

  [[nodiscard]] Load load_of(DiskId id, IoClass io_class) const;

  /// A disk is stalled while one write has been running for long, but not yet for the time limit.
  /// It may be spinning up, so it stays online.
  [[nodiscard]] bool is_stalled(DiskId id) const;
  [[nodiscard]] std::set<DiskId> stalled_disks() const;

  /// Changes whenever a disk comes, goes or changes its state.
  [[nodiscard]] std::uint64_t generation() const { return events().count(kDisksChanged); }
  /// The events of the whole volume, and not only of its disks.
  [[nodiscard]] Events& events() const { return state_->events; }

  /// Whether another writer has taken over the disks.
  [[nodiscard]] bool is_fenced() const { return state_->fenced; }

  /// Queues `work`, which must own whatever it uses. What it throws is the job's failure.
  Job submit(DiskId id, IoClass io_class, std::function<void(Disk&)> work) const;
  /// See Disk::try_read_cached.
  [[nodiscard]] bool try_read_cached(DiskId id, const std::string& name, std::uint64_t first,
                                     const Blocks& out) const;

  /// Waits until a disk has done the writes that are queued, or has failed.
  void drain_writes(DiskId id) const {
    std::ignore = submit(id, IoClass::kWrite, [](Disk&) {}).wait();
  }

  /// Runs `work` on one disk's background queue, and throws if it fails.
  void run(DiskId id, std::function<void(Disk&)> work) const {
    submit(id, IoClass::kBackground, std::move(work)).wait().throw_if_failed();
  }
  /// Runs `work` on one disk and returns its result, or throws.
  template <typename Work>
  auto ask(DiskId id, IoClass io_class, const Work& work) const {
    auto result = std::make_shared<std::invoke_result_t<const Work&, Disk&>>();
    submit(id, io_class, [result, work = work](Disk& disk) { *result = work(disk); })
        .wait()
        .throw_if_failed();
    return std::move(*result);
  }

 private:
  struct Entry;
  [[nodiscard]] std::shared_ptr<Entry> find(DiskId id) const;
  [[nodiscard]] std::vector<std::shared_ptr<Entry>> entries() const;
  /// Runs `work` in parallel on the disks that `chooses` picks, and waits for them.
  std::vector<Failure> run_on_each(const std::function<bool(const DiskStatus&)>& chooses,
                                   IoClass io_class, const std::function<void(Disk&)>& work) const;
  [[nodiscard]] bool is_stalled(const Entry& entry) const;
  void enforce_time_limits(Entry& entry) const;
  void start_probe(Entry& entry) const;
  void check_disks();
  /// Runs `work` on every disk. Throws, naming the disk, if it fails on one that is responding.
  void expect_of_each(const std::function<void(Disk&)>& work) const;
  [[nodiscard]] bool follow_moves() const;

  const std::shared_ptr<PoolState> state_;
  std::atomic<Clock::duration> io_timeout_;
  mutable Mutex mutex_;
  std::map<DiskId, std::shared_ptr<Entry>> entries_ GUARDED_BY(mutex_);
  std::optional<Epoch> epoch_ GUARDED_BY(mutex_);
  /// Held while two disks swap paths.
  mutable Mutex moving_;
  /// One thread runs Disk::needs_probe() for all disks, so that an idle pool wakes two threads and
  /// not one per disk. Only the watcher uses this queue and the time of the next check.
  std::unique_ptr<WorkQueue> quick_checks_;
  Clock::time_point next_check_at_;
  std::optional<Worker> watcher_;
};

}  // namespace mendfs::backend

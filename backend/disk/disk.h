#pragma once

#include <atomic>
#include <chrono>
#include <list>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "backend/disk/blocks.h"
#include "backend/disk/directory.h"
#include "backend/disk/disk_status.h"
#include "backend/disk/label.h"
#include "backend/disk/latency.h"
#include "backend/disk/revocable_file.h"
#include "backend/disk/running_clock.h"
#include "backend/runtime/events.h"
#include "backend/runtime/mutex.h"

namespace mendfs::backend {

/// Decides the standing of a disk that has a member's label, before the disk is used for any I/O.
/// Throws if the disk cannot be scanned.
using AdmissionTest = std::function<Standing(const Member&, const Label&, Directory&)>;

/// What the disks of one pool have in common.
class PoolState {
 public:
  Identity identity;
  OpenDirectory open_directory;
  std::atomic<std::uint64_t> checkpoint_reserve_bytes = 0;
  std::atomic<DomainPolicy> domain_policy = DomainPolicy::kSpread;
  /// Written to each label: see Label::next_disk.
  std::atomic<std::uint32_t> next_disk = 0;

  /// Measures the time limits of jobs.
  RunningClock clock;

  Events events;
  /// Wakes the pool's watcher to start the probes that Disk::needs_probe() has asked for.
  Events probe_requests;
  /// Set for good once another writer's epoch has been seen. Nothing is written after that.
  std::atomic<bool> fenced = false;

  [[nodiscard]] std::optional<KeySlot> key_slot() const {
    const MutexLock lock(mutex_);
    return key_slot_;
  }
  void set_key_slot(const KeySlot& slot) {
    const MutexLock lock(mutex_);
    key_slot_ = slot;
  }
  void set_last_commit(const LastCommit& commit) {
    const MutexLock lock(mutex_);
    last_commit_ = commit;
  }
  [[nodiscard]] Label label_for(const Uuid& disk, Epoch epoch) const {
    const MutexLock lock(mutex_);
    return {identity.volume, disk, epoch, next_disk, key_slot_, last_commit_};
  }

  /// If no test is set, every disk that has the right label is brought online.
  [[nodiscard]] AdmissionTest admission_test() const {
    const MutexLock lock(mutex_);
    return admission_test_;
  }
  void set_admission_test(AdmissionTest test) {
    const MutexLock lock(mutex_);
    admission_test_ = std::move(test);
  }

 private:
  mutable Mutex mutex_;
  std::optional<KeySlot> key_slot_ GUARDED_BY(mutex_);
  LastCommit last_commit_ GUARDED_BY(mutex_);
  AdmissionTest admission_test_ GUARDED_BY(mutex_);
};

/// One disk: its files and its health.
///
/// Calls that do I/O block, so run them on the disk's own queues: see Pool. They throw Error, with
/// ENODEV if the disk is unavailable. Other calls never wait for the disk. Thread-safe.
class Disk {
 public:
  Disk(Member member, std::shared_ptr<PoolState> pool);

  [[nodiscard]] DiskStatus status() const;
  [[nodiscard]] DiskState state() const;
  /// The average time of recent reads, adjusted for size. Zero if there were none lately, so that a
  /// disk that is avoided for being slow gets another chance.
  [[nodiscard]] Clock::duration latency() const { return latency_.get(); }
  /// Copies all of `member` except its path and stamp, which this class maintains.
  void update(Member member);

  /// Makes the next probe look for the disk at `path`. The disk must be unavailable.
  void look_for_at(const std::filesystem::path& path);

  /// Clears the recorded stamp, so that a label of any epoch of this history is accepted.
  void forget_stamp();

  /// Locks out other writers, and writes nothing. Throws Error(EBUSY) if one holds the lock.
  void lock();

  /// Allows writes. The next probe stamps `epoch` on the label first.
  void begin_epoch(Epoch epoch);

  /// Takes the disk out of service. It is retried after a pause that grows with each failure.
  void fail(const std::string& reason);
  /// Fails the disk for a job that has passed its time limit.
  void fail_as_hung() {
    fail("it does not answer");
    ++hangs_;
  }
  [[nodiscard]] std::uint64_t hangs() const { return hangs_; }

  /// Detects that the disk has gone, or brings it online if it has returned. While nothing changes,
  /// the kernel's caches answer the probe, so the disk can stay spun down.
  void probe();
  /// A quick check that writes nothing, and so may run outside the disk's queues. Measures the free
  /// space, and returns true if probe() may have work to do.
  [[nodiscard]] bool needs_probe();

  /// Returns how many copies of the label are intact. With `repair`, rewrites both if one is not.
  std::size_t check_label(bool repair);
  /// Rewrites the label with the pool's current key slot, last commit and `next_disk`.
  void relabel();

  /// Fills `out` from block `first` of a file, and returns how many whole blocks there were. With
  /// Access::kReadUncached, single blocks that cannot be read come back as zeros.
  std::size_t read(const std::string& name, std::uint64_t first, const Blocks& out, Access access);

  /// Fills all of `out` and returns true, if the file is open and those blocks are in the page
  /// cache. Never waits for the disk.
  [[nodiscard]] bool try_read_cached(const std::string& name, std::uint64_t first,
                                     const Blocks& out);

  [[nodiscard]] std::vector<std::string> list(const std::string& folder);
  [[nodiscard]] std::optional<FileInfo> stat(const std::string& name);
  [[nodiscard]] std::optional<std::uint64_t> size_of(const std::string& name);

  /// Both run `work` on the directory. Only modify() may change anything, and never an open shard.
  void inspect(const std::function<void(Directory&)>& work);
  void modify(const std::function<void(Directory&)>& work);

  /// Creates an empty file, and any missing parent folders.
  [[nodiscard]] std::unique_ptr<File> create(const std::string& name);
  void write(File& file, std::uint64_t first, const Blocks& blocks);
  void sync(File& file);

  /// Durably overwrites blocks of an existing file: for each i in `chosen`, block i of `blocks`
  /// goes to block `first` + i. With none chosen, it only syncs the file.
  void patch(const std::string& name, std::uint64_t first, const Blocks& blocks,
             const std::vector<std::size_t>& chosen);

  /// Makes a file's name durable, with the folders above it.
  void sync_name(const std::string& name);

  /// Durably replaces `to`.
  void rename(const std::string& from, const std::string& to);
  /// A file that is longer than `most_bytes` is kept.
  void remove(const std::string& name, std::uint64_t most_bytes = UINT64_MAX);

  /// Makes removals from these folders durable. Folders that no longer exist are skipped.
  void sync_removals(const std::set<std::string>& folders);

  /// Drops whatever a file has past its first `blocks`.
  void truncate(const std::string& name, std::uint64_t blocks);

  /// Measures the free space again.
  void measure();

  /// The ballast is an empty file with preallocated space, which can be released after another
  /// program has filled the disk. It is dropped when a write runs out of space. Returns false if
  /// the file system cannot preallocate.
  [[nodiscard]] bool create_ballast(std::uint64_t bytes);
  void drop_ballast();

  /// Removes the empty folders and then the label, so that the directory is no longer a disk. The
  /// label is kept while any shard remains, since it may hold the key that decrypts them.
  void release();

 private:
  /// kFree is a write that frees space. It is allowed even on a disk too full to be stamped.
  enum class Direction { kRead, kWrite, kFree };
  using LabelVersions = std::array<std::optional<FileInfo>, kLabelNames.size()>;
  /// What is at a disk's path, as far as the kernel's caches tell.
  struct Contents {
    bool has_directory = false;
    bool has_shards = false;
    LabelVersions labels;

    bool operator==(const Contents&) const = default;
  };

  template <typename Action>
  auto guarded(Direction direction, const Action& action);
  [[nodiscard]] std::shared_ptr<Directory> directory_for(Direction direction) const;
  void count_error(Direction direction, const Error& error);
  void note_full();
  void note_space(const Space& space) REQUIRES(mutex_);
  [[nodiscard]] bool needs_stamp() const REQUIRES(mutex_);
  [[nodiscard]] Contents contents_at_path() const;
  void change_state(DiskState state, const std::string& reason);

  void expect_label(Directory& directory);
  [[nodiscard]] std::filesystem::path path() const;
  [[nodiscard]] bool admits(const Label& label, Directory& directory);
  void fence_if_superseded(const Label& label);
  void bring_online();
  void recheck(Directory& directory);
  [[nodiscard]] std::optional<Label> own_label(Directory& directory);
  [[nodiscard]] bool is_still_admitted(Directory& directory);
  void stamp(Directory& directory);

  [[nodiscard]] std::shared_ptr<File> find_open(const std::string& name);
  [[nodiscard]] std::shared_ptr<File> kept_open(Directory& directory, const std::string& name);
  void forget_open(const std::string& name);

  const std::shared_ptr<PoolState> pool_;
  const Uuid uuid_;
  const bool is_scan_only_;

  std::atomic<std::uint64_t> unmeasured_bytes_ = 0;
  std::atomic<std::uint64_t> hangs_ = 0;
  Latency latency_;

  /// Never held across I/O.
  mutable Mutex mutex_;
  DiskStatus status_ GUARDED_BY(mutex_);
  std::shared_ptr<Directory> directory_ GUARDED_BY(mutex_);
  std::optional<Epoch> epoch_ GUARDED_BY(mutex_);
  bool stamped_ GUARDED_BY(mutex_) = false;
  LabelVersions label_versions_ GUARDED_BY(mutex_);
  /// Open shard files, the most recently read first.
  std::list<std::pair<std::string, std::shared_ptr<File>>> open_files_ GUARDED_BY(mutex_);
  std::vector<std::weak_ptr<RevocableFile::Handle>> created_files_ GUARDED_BY(mutex_);
  /// The folders whose own names have been synced since the disk came online.
  std::set<std::string> durable_folders_ GUARDED_BY(mutex_);
  std::array<std::size_t, 3> errors_in_a_row_ GUARDED_BY(mutex_){};
  bool suspect_ GUARDED_BY(mutex_) = false;
  Clock::duration retry_pause_ GUARDED_BY(mutex_){};
  Clock::time_point retry_at_ GUARDED_BY(mutex_);
  Clock::time_point full_until_ GUARDED_BY(mutex_);
  /// The least free space since kSpaceFreed was last posted.
  std::uint64_t least_free_bytes_ GUARDED_BY(mutex_) = UINT64_MAX;
  /// While the disk is missing: what needs_probe() last found at its path.
  std::optional<Contents> found_at_path_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::backend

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

/// Judges a disk that bears a member's label, before anything is read from it or written to it.
/// Throws if the disk cannot be looked through.
using AdmissionTest = std::function<Standing(const Member&, const Label&, Directory&)>;

/// What the disks of one pool have in common.
class PoolState {
 public:
  Identity identity;
  OpenDirectory open_directory;
  std::atomic<std::uint64_t> held_back_bytes = 0;
  std::atomic<DomainPolicy> domain_policy = DomainPolicy::kSpread;
  /// For the labels.
  std::atomic<std::uint32_t> next_disk = 0;

  /// For the time limits of jobs.
  RunningClock clock;

  Events events;
  /// Wakes the pool's watcher, to start the probes that a quick look has asked for.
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

  /// With none, every disk that bears its label is taken in.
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

/// One disk: its files, and the judgement of its health.
///
/// Calls that do I/O block, so they belong on the disk's own queues: see Pool. They throw Error,
/// with ENODEV if the disk is away. The rest never wait for the disk. Any thread may call any.
class Disk {
 public:
  Disk(Member member, std::shared_ptr<PoolState> pool);

  [[nodiscard]] DiskStatus status() const;
  [[nodiscard]] DiskState state() const;
  /// How long its recent reads took, apart from their size. Zero if it has had none lately, so that
  /// a disk which is avoided gets another chance.
  [[nodiscard]] Clock::duration latency() const { return latency_.get(); }
  /// Takes all of `member` but its path and stamp, which the disk keeps up itself.
  void update(Member member);

  /// Has the next probe look for the disk at `path`. It must be away.
  void look_for_at(const std::filesystem::path& path);

  /// Forgets its stamp, so that a label of any epoch of this history will do.
  void forget_stamp();

  /// Keeps other writers out, and changes nothing. Throws Error(EBUSY) if one is in.
  void lock();

  /// Allows writes. The next probe stamps `epoch` on the label first.
  void begin_epoch(Epoch epoch);

  /// Takes the disk out of service. It is tried again later, the later the more often it failed.
  void fail(const std::string& reason);

  /// Notices that the disk has gone, or takes it in if it has come. While nothing changes this is
  /// answered from the kernel's caches, and lets the disk sleep.
  void probe();
  /// A quick look that changes nothing on the disk, and so may run beside its queues. It measures
  /// the free space, and returns whether probe() could have anything to do.
  [[nodiscard]] bool needs_probe();

  /// How many copies of the label are intact. With `repair`, rewrites them if that is not both.
  std::size_t check_label(bool repair);
  /// Writes the label again, with what the pool now has to say in it.
  void relabel();

  /// Fills `out` from block `first` of a file, and returns how many whole blocks there were. With
  /// Access::kReadUncached, single blocks that cannot be read come back as zeros.
  std::size_t read(const std::string& name, std::uint64_t first, const Blocks& out, Access access);

  /// Fills all of `out` if the file is open and that much is in memory. This never waits for the
  /// disk.
  [[nodiscard]] bool read_at_once(const std::string& name, std::uint64_t first, const Blocks& out);

  [[nodiscard]] std::vector<std::string> list(const std::string& folder);
  [[nodiscard]] std::optional<FileInfo> stat(const std::string& name);
  [[nodiscard]] std::optional<std::uint64_t> size_of(const std::string& name);

  /// Runs `work` on the directory itself. Only the second may change anything, and no open shard.
  void inspect(const std::function<void(Directory&)>& work);
  void modify(const std::function<void(Directory&)>& work);

  /// A new, empty file, and the folders above it.
  [[nodiscard]] std::unique_ptr<File> create(const std::string& name);
  void write(File& file, std::uint64_t first, const Blocks& blocks);
  void sync(File& file);

  /// Durably writes the `chosen` ones of `blocks`, which belong at `first`, into a file that
  /// exists.
  void patch(const std::string& name, std::uint64_t first, const Blocks& blocks,
             const std::vector<std::size_t>& chosen);

  /// Makes a file's name durable, with the folders above it.
  void sync_name(const std::string& name);

  /// Durably replaces `to`.
  void rename(const std::string& from, const std::string& to);
  /// A file that is longer than `most_bytes` stays.
  void remove(const std::string& name, std::uint64_t most_bytes = UINT64_MAX);

  /// Makes what was removed from these folders stay so. Some of them may be gone.
  void sync_removals(const std::set<std::string>& folders);

  /// Drops whatever a file has past its first `blocks`.
  void truncate(const std::string& name, std::uint64_t blocks);

  /// Looks afresh at how much space is free.
  void measure();

  /// The ballast is an empty file that takes up space, so that there is some to be had after
  /// another program has filled the disk. It is dropped when a write finds no room. Not every file
  /// system can have one.
  [[nodiscard]] bool create_ballast(std::uint64_t bytes);
  void drop_ballast();

  /// Erases the empty folders, and then the label: the directory is no disk any more. The label
  /// stays while any shard does, since it may hold the key to them.
  void release();

 private:
  /// To free is to write in a way that a disk allows even if it was too full to be stamped.
  enum class Direction { kRead, kWrite, kFree };
  /// What there is at a disk's path.
  enum class Contents { kNoDirectory, kNothingOfOurs, kShardsOnly, kLabel };
  using LabelVersions = std::array<std::optional<FileInfo>, kLabelNames.size()>;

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
  [[nodiscard]] bool is_as_left(Directory& directory);
  void stamp(Directory& directory);

  [[nodiscard]] std::shared_ptr<File> find_open(const std::string& name);
  [[nodiscard]] std::shared_ptr<File> kept_open(Directory& directory, const std::string& name);
  void forget_open(const std::string& name);

  const std::shared_ptr<PoolState> pool_;
  const Uuid uuid_;
  const bool is_scan_only_;

  std::atomic<std::uint64_t> unmeasured_bytes_ = 0;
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
  /// The folders whose own names have been synced since it was taken in.
  std::set<std::string> durable_folders_ GUARDED_BY(mutex_);
  std::array<std::size_t, 3> errors_in_a_row_ GUARDED_BY(mutex_){};
  bool suspect_ GUARDED_BY(mutex_) = false;
  Clock::duration retry_pause_ GUARDED_BY(mutex_){};
  Clock::time_point retry_at_ GUARDED_BY(mutex_);
  Clock::time_point full_until_ GUARDED_BY(mutex_);
  /// The least free space since kSpaceFreed was last posted.
  std::uint64_t least_free_bytes_ GUARDED_BY(mutex_) = UINT64_MAX;
  /// What the last quick look found, while it is missing.
  std::optional<Contents> found_at_path_ GUARDED_BY(mutex_);
};

}  // namespace mendfs::backend

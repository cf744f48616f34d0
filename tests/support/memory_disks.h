#pragma once

#include <map>
#include <memory>
#include <random>

#include "backend/disk/directory.h"
#include "backend/runtime/mutex.h"

namespace mendfs::testing {

/// What the disks of one machine share. Only the simulator may use these from several threads.
struct Chassis {
  /// How many more changes the disks take before the power fails.
  std::int64_t changes_left = INT64_MAX;
  /// Set once it has failed.
  std::optional<Clock::time_point> power_failed_at;
  /// Whether a call takes time, as on a real disk.
  bool has_latency = false;

  /// Of every call: its disk, time, kind, name, place and the bytes that it wrote.
  std::uint64_t io_hash = 0;
  /// Calls that would spin up a sleeping disk: all but those that the kernel answers from its
  /// caches.
  std::uint64_t medium_accesses = 0;
  std::uint64_t disks_made = 0;

  [[nodiscard]] bool is_off() const { return power_failed_at.has_value(); }
  void cut_power() {
    if (!is_off()) power_failed_at = Clock::now();
  }
};

/// A disk in memory that promises no more than POSIX does. Any thread may call it.
class MemoryDisk : public std::enable_shared_from_this<MemoryDisk> {
 public:
  MemoryDisk(std::shared_ptr<Chassis> chassis, std::uint64_t seed)
      : chassis_(std::move(chassis)), number_(++chassis_->disks_made), random_(seed) {}

  [[nodiscard]] std::unique_ptr<backend::Directory> open();

  /// How it misbehaves. Each chance is for one call.
  struct Faults {
    bool is_gone = false;
    double read_errors = 0;
    double write_errors = 0;
    /// As on Linux, a failed sync drops what it should have written, and the next one succeeds.
    double sync_errors = 0;
    /// The write succeeds, and lands somewhere else in its file.
    double misplaced_writes = 0;
    double stalls = 0;
    Clock::duration stall{};
    /// Every call waits until then, or until the faults are set anew.
    Clock::time_point hangs_until;
    /// If set, another program takes all but this much of the space that is free.
    std::optional<std::uint64_t> left_free;
    /// Syncs of these succeed and do nothing, as if the caller had left them out.
    std::string unsynced_files_below = "/";
    bool ignores_folder_syncs = false;
  };
  void set_faults(const Faults& faults);

  /// After a power cut. Each name and each sector that was not synced is kept, lost or, if a
  /// sector, garbled, by itself.
  void restart();

  [[nodiscard]] std::vector<std::string> names();
  /// Changes a file on the medium.
  void tamper(const std::string& name, const std::function<void(Bytes&)>& change);

 private:
  class OpenFile;
  class OpenDirectory;

  struct Node {
    Bytes cached;
    Bytes stored;
    /// The ranges of bytes that the next sync will store.
    std::vector<std::pair<std::size_t, std::size_t>> dirty;
    /// Space that it takes up beyond its bytes.
    std::uint64_t reserved_bytes = 0;
    std::uint64_t version = 0;
  };
  /// A folder is a name with no node.
  using Names = std::map<std::string, std::shared_ptr<Node>, std::less<>>;

  enum class Call { kLookUp, kList, kRead, kChange, kSync };
  /// Waits, or fails, as the faults say, and returns the lock under which to carry out a call. The
  /// caller opened its file or directory in that `boot`.
  [[nodiscard]] HeldLock enter(Call call, std::uint64_t boot, std::string_view name);
  void add_to_hash(ByteView bytes);
  [[nodiscard]] bool happens(double chance);
  /// Any of those that Linux gives for I/O that went wrong.
  [[nodiscard]] Error some_error();
  [[nodiscard]] std::uint64_t used_bytes() const;
  [[nodiscard]] std::uint64_t free_bytes() const { return minus(capacity_, used_bytes()); }
  void settle(Node& node);

  /// Small, so that segments are too.
  static constexpr std::uint64_t kSize = 128 * kMiB;

  const std::shared_ptr<Chassis> chassis_;
  const std::uint64_t number_;
  Mutex mutex_;
  Condition faults_changed_;
  std::mt19937_64 random_;
  Faults faults_;
  /// What other programs leave of its size.
  std::uint64_t capacity_ = kSize;
  Names names_;
  Names stored_names_;
  std::uint64_t next_version_ = 1;
  /// Whatever was opened before a restart belongs to a process that is dead.
  std::uint64_t boots_ = 0;
};

}  // namespace mendfs::testing

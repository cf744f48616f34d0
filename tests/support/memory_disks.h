#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <set>
#include <string>

#include "backend/disk/directory.h"

namespace mendfs::testing {

/// Shared by the disks of one machine: how many more changes they take before the power fails.
struct Power {
  std::atomic<std::int64_t> changes_left = INT64_MAX;

  [[nodiscard]] bool is_off() const { return changes_left <= 0; }
};

/// A disk in memory that promises no more than POSIX does. Any thread may call it.
class MemoryDisk : public std::enable_shared_from_this<MemoryDisk> {
 public:
  MemoryDisk(std::shared_ptr<Power> power, std::uint64_t seed)
      : power_(std::move(power)), random_(seed) {}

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
    std::chrono::milliseconds stall{};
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
    /// Sectors that the next sync will store.
    std::set<std::size_t> dirty;
    std::uint64_t version = 0;
  };
  /// A folder is a name with no node.
  using Names = std::map<std::string, std::shared_ptr<Node>>;

  /// Stalls or fails as the faults say, and returns the lock under which to carry out a call.
  [[nodiscard]] std::unique_lock<std::mutex> enter(double Faults::* chance, bool is_change);
  [[nodiscard]] bool happens(double chance);
  /// Any of those that Linux gives for I/O that went wrong.
  [[nodiscard]] Error some_error();
  void settle(Node& node);

  std::shared_ptr<Power> power_;
  std::mutex mutex_;
  std::mt19937_64 random_;
  Faults faults_;
  Names names_;
  Names stored_names_;
  std::uint64_t next_version_ = 1;
  /// Whatever was opened before a restart belongs to a process that is dead.
  std::uint64_t boots_ = 0;
};

}  // namespace mendfs::testing

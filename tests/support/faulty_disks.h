#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "backend/disk/directory.h"
#include "backend/runtime/mutex.h"

namespace mendfs::testing {

/// What one disk does wrong, and what has been asked of it. Errors are errno values; 0 is none.
struct DiskFaults {
  std::atomic<int> read_error = 0;
  std::atomic<int> write_error = 0;
  std::atomic<int> sync_error = 0;
  std::atomic<int> rename_error = 0;
  /// For the next removal only.
  std::atomic<int> remove_error = 0;
  /// Called before one of those is thrown. Set it while the disk is idle.
  std::function<void()> before_error;
  /// Errors spare every file but the shards of data.
  std::atomic<bool> only_data = false;
  /// A block of each data shard that cannot be read, like a bad sector. 0 is none.
  std::atomic<std::uint64_t> bad_block = 0;
  std::atomic<int> bad_block_error = EIO;
  /// Added to every read, and to every write.
  std::atomic<int> read_delay_ms = 0;
  std::atomic<int> write_delay_ms = 0;
  /// If not 0, the free space to report.
  std::atomic<std::uint64_t> free_bytes = 0;

  std::atomic<std::uint64_t> bytes_read = 0;
  std::atomic<std::uint64_t> data_bytes_read = 0;
  std::atomic<std::uint64_t> data_bytes_read_uncached = 0;
  std::atomic<std::uint64_t> bytes_written = 0;

  /// A hung disk answers no stat() either.
  std::atomic<bool> hangs_in_stat = false;
  /// While set, reads and writes wait.
  void set_hung(bool hung);
  void wait_while_hung();

  /// What a power cut would leave of each file that was written: its length at its last sync, if
  /// its name has been synced too.
  struct Durable {
    std::uint64_t bytes = 0;
    bool has_name = false;
  };
  Mutex mutex;
  std::map<std::string, Durable> durable;

 private:
  Condition released_;
  bool hung_ = false;
};

/// Real directories behind the I/O seam, which count what passes and fail on request.
class FaultyDisks {
 public:
  [[nodiscard]] DiskFaults& at(const std::filesystem::path& disk) { return *shared_at(disk); }
  [[nodiscard]] backend::OpenDirectory opener();

  /// From the `count`th write or sync after this, on any disk, all of them fail.
  void lose_power_after(std::int64_t count) { *steps_left_ = count; }
  [[nodiscard]] bool has_lost_power() const { return *steps_left_ <= 0; }

  /// Takes from the directories whatever was not synced, and turns the power back on.
  void restart();

 private:
  [[nodiscard]] std::shared_ptr<DiskFaults> shared_at(const std::filesystem::path& disk);

  Mutex mutex_;
  std::map<std::filesystem::path, std::shared_ptr<DiskFaults>> disks_;
  std::shared_ptr<std::atomic<std::int64_t>> steps_left_ =
      std::make_shared<std::atomic<std::int64_t>>(INT64_MAX);
};

}  // namespace mendfs::testing

#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <list>
#include <optional>
#include <string>
#include <vector>

#include "backend/base/bytes.h"
#include "backend/base/crypto.h"
#include "backend/disk/directory.h"
#include "backend/disk/label.h"
#include "backend/keys/master_key.h"
#include "backend/runtime/runtime.h"
#include "codec/transform.h"

namespace mendfs::fs {

enum class DatabaseTrust {
  /// Check its rows' checksum, and rebuild it from the disks if that fails.
  kVerify,
  /// Like kVerify, but if the disks cannot replace damaged rows, `force` accepts them as they are.
  kRepair,
  /// Always rebuild the database from the disks.
  kRebuild,
  /// Skip the check. Only for read-only inspection.
  kAsIs,
  /// There is no database. Build one from the named disks.
  kAbsent,
};

enum class AccessTimes {
  kNever,
  /// Like `relatime`: updated by the first read after a change, and otherwise once a day.
  kRelative,
  kStrict,
};

/// The master key of a volume, if it has one.
struct Unlocked {
  backend::Identity identity;
  /// The slot that the passphrase unlocked. Empty if the volume is not encrypted.
  std::optional<backend::KeySlot> slot;
};

/// How a volume is opened. docs/commands.md describes those that are mount options.
struct Options {
  /// Writes nothing, on the disks or in the database.
  bool read_only = false;
  /// Makes every check for writing, but writes nothing: see WriteAccess::begin_changes().
  bool dry_run = false;
  /// Waives the doubts that would keep the volume read-only: see Verdict.
  bool force = false;
  /// Called with each waived doubt and its cost.
  std::function<void(const std::string&)> on_waiver;
  /// Unlocks an encrypted volume. Given to create_volume(), it turns encryption on.
  std::shared_ptr<const backend::Secret> passphrase;
  /// Replaces the passphrase when a daemon reopens its volume.
  std::optional<Unlocked> unlocked;
  /// KeySlot::cost for a new passphrase.
  std::uint32_t key_cost = backend::KeySlot::kUsualCost;

  DatabaseTrust database = DatabaseTrust::kVerify;
  /// Directories that the command was given, besides the disks that the volume has paths for.
  std::vector<std::filesystem::path> named_disks;
  /// Takes in named disks even if they are not in step: see rejoin.h.
  bool rejoin = false;
  /// For a read-only recovery: a prefix of the hash of the log record to go back to.
  std::string state;

  AccessTimes access_times = AccessTimes::kRelative;
  bool directory_access_times = true;
  /// Changes to directories are durable before the mount answers.
  bool sync_directories = false;
  /// Every change is durable before the mount answers.
  bool sync_everything = false;

  Clock::duration commit_interval = std::chrono::seconds(5);
  /// Less costs spinning disks too many syncs, and more takes the daemon past 300 MiB.
  std::uint64_t buffer_bytes = 144 * kMiB;
  /// About how many extents one commit frees, which bounds its hold on the metadata lock.
  std::uint64_t extents_freed_at_once = 2048;
  /// How long a disk may be unavailable before its shards are rebuilt on others.
  Clock::duration grace = std::chrono::minutes(10);
  /// How often each block is verified. Zero is never.
  std::chrono::seconds scrub_interval = std::chrono::days(30);
  /// Over all disks together. Zero is no limit.
  std::uint64_t scrub_bytes_per_second = 100 * kMiB;
  /// Counts rebuilt bytes. Zero is no limit.
  std::uint64_t repair_bytes_per_second = 0;
  /// How long an opening waits for disks that are missing.
  Clock::duration disk_wait{};
  /// Called with the first missing disk when that wait begins.
  std::function<void(const std::filesystem::path&)> on_wait;
  /// How long a disk may take over one request before it counts as failed: longer than one takes to
  /// spin up.
  Clock::duration io_timeout = std::chrono::seconds(20);

  codec::Kernel kernel = codec::Kernel::best();
  backend::OpenDirectory open_directory = backend::open_posix_directory;
};

/// The options of an open volume, which a remount may change. Any thread may read them.
class LiveOptions {
 public:
  explicit LiveOptions(Options options) { set(std::move(options)); }

  /// The result stays valid, and keeps its values, after set().
  const Options& operator*() const { return *present_; }
  const Options* operator->() const { return present_; }
  /// One thread at a time may call it.
  void set(Options options) { present_ = &versions_.emplace_back(std::move(options)); }

 private:
  std::list<Options> versions_;
  std::atomic<const Options*> present_;
};

}  // namespace mendfs::fs

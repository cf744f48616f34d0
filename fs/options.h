#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>

#include "backend/base/bytes.h"
#include "backend/base/crypto.h"
#include "backend/base/ticker.h"
#include "backend/disk/directory.h"
#include "backend/keys/master_key.h"
#include "codec/transform.h"

namespace mendfs::fs {

enum class DatabaseTrust {
  /// Check its rows' checksum, and rebuild it from the disks if that fails.
  kVerify,
  /// Rebuild it in any case.
  kRebuild,
  /// Take it as it is: only to look at it, read-only.
  kAsIs,
};

enum class AccessTimes {
  kNever,
  /// Only a read that follows a change moves it, or one a day.
  kRelative,
  kStrict,
};

/// How a volume is opened. docs/commands.md describes those that are mount options.
struct Options {
  /// Writes nothing, on the disks or in the database.
  bool read_only = false;
  /// Writes even if so many disks are away that the volume may have been written without these.
  bool force = false;
  /// For an encrypted volume. Given to create_volume(), it makes one.
  std::shared_ptr<const backend::Secret> passphrase;
  /// See KeySlot::cost. It is for a passphrase that is being set.
  std::uint32_t key_cost = backend::KeySlot::kUsualCost;

  DatabaseTrust database = DatabaseTrust::kVerify;
  /// Disks that are no longer at the paths that the volume has for them.
  std::map<Uuid, std::filesystem::path> moved_disks;

  AccessTimes access_times = AccessTimes::kRelative;
  bool directory_access_times = true;
  /// Changes to directories are durable before the mount answers.
  bool sync_directories = false;

  Clock::duration commit_interval = std::chrono::seconds(5);
  /// Less costs spinning disks too many syncs, and more takes the daemon past 300 MiB.
  std::uint64_t buffer_bytes = 144 * kMiB;
  /// How long a disk may be away before its shards are rebuilt on others.
  Clock::duration grace = std::chrono::minutes(10);
  /// How often each block is verified. Zero is never.
  std::chrono::seconds scrub_interval = std::chrono::days(30);
  /// Over all disks together. Zero is no limit.
  std::uint64_t scrub_bytes_per_second = 100 * kMiB;
  /// Of what is rebuilt. Zero is no limit.
  std::uint64_t repair_bytes_per_second = 0;
  /// How long an opening waits for disks that are missing.
  Clock::duration disk_wait{};
  /// Is told of the first such disk, as the wait begins.
  std::function<void(const std::filesystem::path&)> on_wait;
  /// How long a disk may take over one request before it counts as failed: longer than one takes to
  /// spin up.
  Clock::duration io_timeout = std::chrono::seconds(20);

  codec::Kernel kernel = codec::Kernel::best();
  backend::OpenDirectory open_directory = backend::open_posix_directory;
};

}  // namespace mendfs::fs

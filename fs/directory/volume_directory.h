#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "backend/base/descriptor.h"
#include "backend/disk/pool.h"
#include "meta/page_sums.h"
#include "meta/settings.h"

namespace mendfs::fs {

inline constexpr const char* kDatabaseName = "metadata.db";
inline constexpr const char* kLockName = "lock";
inline constexpr const char* kSocketName = "control.sock";
/// A copy of the key slot, if the volume is encrypted.
inline constexpr const char* kKeySlotName = "key-slot";
/// Present from the start of `create` or `recover` until it has succeeded.
inline constexpr const char* kUnfinishedName = "unfinished";
/// Made by `recover --read-only`. Lists the paths of the disks, each ended by a zero byte.
inline constexpr const char* kRescueName = "read-only";

[[nodiscard]] uid_t owner_of(const std::filesystem::path& path);

/// When root works on a user's volume, gives that user a file that root has made for it.
void hand_to_owner(const std::filesystem::path& volume, const std::filesystem::path& file);

/// The VOLUME directory, locked: one process at a time has a volume open. Copies share the lock.
class VolumeDirectory {
 public:
  /// Empty if another process has the lock. Throws unless `path` is a finished volume.
  [[nodiscard]] static std::optional<VolumeDirectory> try_lock(const std::filesystem::path& path);

  /// Makes `path` if need be, locks it, and has `fill` make a volume in it. The directory is marked
  /// as unfinished meanwhile. If `fill` throws, what this attempt made is removed.
  static void build(const std::filesystem::path& path,
                    const std::function<void(const VolumeDirectory&)>& fill);
  /// Throws, and says what to do, unless `path` is new, empty, or holds only what an unfinished
  /// attempt or a lost database left. build() takes no other.
  static void expect_vacant(const std::filesystem::path& path);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path database() const { return path_ / kDatabaseName; }

  /// False once the directory has been moved or deleted. Whatever is at its path now is not ours.
  [[nodiscard]] bool is_in_place() const;
  void expect_in_place() const;

  /// The directory's path and fingerprint.
  [[nodiscard]] meta::HomeRow as_home() const;
  /// Whether `home` is another directory than this, and still a VOLUME of that volume.
  [[nodiscard]] bool is_copy_of(const meta::HomeRow& home, const Uuid& volume) const;

  /// Empty unless the directory was made by `recover --read-only`.
  [[nodiscard]] std::optional<std::vector<std::filesystem::path>> rescued_disks() const;
  void mark_as_rescue(const std::vector<std::filesystem::path>& disks) const;

  /// Whether the last writer committed everything before it ended.
  [[nodiscard]] bool was_closed() const;

  /// Checking every row of a large database takes seconds. So whoever closes it with its rows
  /// intact leaves a hash of the file beside it, which spares the next opening that check.
  void mark_database_clean() const;
  [[nodiscard]] bool is_database_marked_clean() const;

  /// Stores `sums` beside the database, if there is space, and checkpoints the WAL that a crash has
  /// left. Null deletes the stored sums. No connection to the database may be open.
  void keep_page_sums(const std::shared_ptr<meta::PageSums>& sums) const;

  /// The copy of the key slot, which has the form of a label that names no disk.
  [[nodiscard]] std::optional<backend::Label> key_label() const;
  [[nodiscard]] std::optional<backend::KeySlot> key_slot_of(const Uuid& volume) const;
  /// Durably stores the pool's key slot, if it has one. Another volume's slot is renamed, not lost.
  void keep_key_slot(const backend::Pool& pool) const;

  /// The free space of the directory's file system.
  [[nodiscard]] std::uint64_t free_bytes() const;

  /// The ballast file reserves the space to open and close the volume on a full file system. It is
  /// created only if there is plenty of free space; returns whether there was.
  [[nodiscard]] bool create_ballast() const;
  void drop_ballast_if_short() const;

  /// Durably makes `file` the database. The previous database is kept beside it.
  void install_database(const std::filesystem::path& file) const;

 private:
  VolumeDirectory(std::filesystem::path path, Descriptor lock)
      : path_(std::move(path)), lock_(std::make_shared<Descriptor>(std::move(lock))) {}

  void mark_unfinished() const;
  void mark_finished() const;

  std::filesystem::path path_;
  std::shared_ptr<Descriptor> lock_;
};

/// The name of a temporary database in the VOLUME directory, which is deleted with this object.
class ScratchDatabase {
 public:
  ScratchDatabase(const VolumeDirectory& directory, std::string_view purpose);
  ScratchDatabase(const ScratchDatabase&) = delete;
  ScratchDatabase& operator=(const ScratchDatabase&) = delete;
  ~ScratchDatabase();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace mendfs::fs

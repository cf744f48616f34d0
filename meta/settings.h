#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

struct VolumeRow {
  std::array<std::uint8_t, 16> uuid{};
  /// The layout of new data.
  std::uint32_t layout = 0;
  std::uint64_t next_segment = 1;
  std::uint32_t next_disk = 1;
  std::int64_t log_scrubbed_at = 0;
};

struct LayoutRow {
  std::uint32_t id = 0;
  std::string spec;
  std::size_t k = 0;
  Blob generator;
  std::vector<std::vector<std::size_t>> groups;
  std::size_t distance = 0;
};

struct DiskRow {
  std::uint32_t id = 0;
  std::array<std::uint8_t, 16> uuid{};
  std::string path;
  std::size_t slot = 0;
  /// The id of the disk's replacement, or 0.
  std::uint32_t replaced_by = 0;
  bool is_draining = false;
  std::string domain;
  bool is_owned = true;
  /// The disk's last stamp: epoch number, epoch id and record.
  std::array<std::uint64_t, 3> stamp{};
};

/// The files on a disk that nothing uses, and that only `purge` removes.
struct SetAside {
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;

  SetAside& operator+=(const SetAside& more) {
    files += more.files;
    bytes += more.bytes;
    return *this;
  }
  bool operator==(const SetAside&) const = default;
};

/// The VOLUME directory through which the last epoch was written. All empty if there is no record.
struct HomeRow {
  std::string path;
  /// Differs in a copy of that directory, wherever the copy is put.
  std::uint64_t fingerprint = 0;
  /// The last epoch was closed, and the record that set this flag is its final one.
  bool is_closed = false;
};

/// What has gone wrong with a disk, over all openings.
struct DiskErrors {
  std::uint64_t io = 0;
  /// Shards that were found corrupt, wrong or missing.
  std::uint64_t bad_shards = 0;
};

/// What the owner has chosen for the whole volume. The numbers are stored, and each value begins
/// as 0.
enum class Choice { kDomainPolicy = 1, kRebalancing = 2, kKeyChanges = 3 };

struct EpochRow {
  std::uint64_t number = 0;
  std::uint64_t id = 0;
  std::uint64_t first_segment = 0;
  /// True if the epoch began knowing for certain where the previous epoch's log ended.
  bool saw_whole_log = false;
  /// The last record before the epoch's own.
  std::uint64_t base_record = 0;
};

/// Reads the volume UUID from a database file. Takes no lock and writes nothing, so it may fail if
/// another process is writing the file.
[[nodiscard]] std::array<std::uint8_t, 16> peek_at_uuid(const std::filesystem::path& file);

/// The small tables: what the volume is, and is made of. Each put() inserts or replaces.
class Settings {
 public:
  explicit Settings(Database& database) : database_(&database) {}

  [[nodiscard]] VolumeRow volume() const;
  void put(const VolumeRow& volume);

  [[nodiscard]] std::vector<LayoutRow> layouts() const;
  void put(const LayoutRow& layout);
  /// The layouts that the volume or some inode asks for, or that some segment has.
  [[nodiscard]] std::vector<std::uint32_t> layouts_in_use() const;
  /// How many copies the metadata needs to survive any loss that a layout in use survives.
  [[nodiscard]] std::size_t metadata_copies() const;

  [[nodiscard]] std::int64_t choice(Choice choice) const;
  void put(Choice choice, std::int64_t value);

  [[nodiscard]] std::vector<DiskRow> disks() const;
  /// Columns that DiskRow does not have keep their values.
  void put(const DiskRow& disk);
  /// Updates only the disk's path and stamp.
  void update_location(const DiskRow& disk);
  /// The first epoch whose obsolete log this history has yet to delete from a disk. Any older log
  /// there was put back by someone else. 0 until it has been set.
  [[nodiscard]] std::uint64_t log_from_epoch(std::uint32_t disk) const;
  void set_log_from_epoch(std::uint32_t disk, std::uint64_t number);
  /// As last counted.
  [[nodiscard]] SetAside set_aside_on(std::uint32_t disk) const;
  void note_set_aside(std::uint32_t disk, const SetAside& count);
  [[nodiscard]] DiskErrors errors_of(std::uint32_t disk) const;
  void add_errors(std::uint32_t disk, DiskErrors more);
  void clear_errors(std::uint32_t disk);
  void erase_disk(std::uint32_t id);

  [[nodiscard]] HomeRow home() const;
  void put(const HomeRow& home);

  /// Oldest first.
  [[nodiscard]] std::vector<EpochRow> epochs() const;
  void put(const EpochRow& epoch);

 private:
  Database* database_;
};

}  // namespace mendfs::meta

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
  /// 0 unless it is being replaced.
  std::uint32_t replaced_by = 0;
};

struct EpochRow {
  std::uint64_t number = 0;
  std::uint64_t id = 0;
  std::uint64_t first_segment = 0;
  /// Whether it began knowing for certain where the log of the epoch before it ended.
  bool saw_whole_log = false;
  /// The last record before its own.
  std::uint64_t base_record = 0;
};

/// The small tables: what the volume is, and is made of. Each put() inserts or replaces.
class Settings {
 public:
  explicit Settings(Database& database) : database_(&database) {}

  [[nodiscard]] VolumeRow volume() const;
  void put(const VolumeRow& volume);

  [[nodiscard]] std::vector<LayoutRow> layouts() const;
  void put(const LayoutRow& layout);

  [[nodiscard]] std::vector<DiskRow> disks() const;
  void put(const DiskRow& disk);
  void set_disk_path(std::uint32_t id, std::string_view path);
  void erase_disk(std::uint32_t id);

  /// Oldest first.
  [[nodiscard]] std::vector<EpochRow> epochs() const;
  void put(const EpochRow& epoch);

 private:
  Database* database_;
};

}  // namespace mendfs::meta

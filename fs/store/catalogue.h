#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>

#include "backend/segment/window.h"
#include "fs/store/layouts.h"
#include "meta/segments.h"
#include "meta/settings.h"

namespace mendfs::fs {

[[nodiscard]] constexpr std::uint32_t number_of(backend::DiskId id) {
  return static_cast<std::uint32_t>(id);
}

[[nodiscard]] meta::DiskRow to_row(const backend::Member& member);
[[nodiscard]] backend::Member to_member(const meta::DiskRow& row);

/// The data segments as the backend knows them, kept in the database's rows.
class Catalogue {
 public:
  Catalogue(meta::Database& database, Layouts& layouts);

  /// Throws Error(EIO) if its rows make no sense.
  [[nodiscard]] std::optional<backend::Segment> find(std::uint64_t number) const;

  /// Records a new segment, or what an append added to one and which shards it missed. Returns how
  /// many rows are new.
  std::uint64_t store(const backend::Segment& segment);

  /// Queues shards for repair. A fault is dropped if its shard has been mended since it was `seen`.
  void note_faults(const backend::Segment& seen, std::span<const backend::ShardFault> faults);

  void set_shard(std::uint64_t number, std::size_t index, backend::DiskId disk,
                 backend::ShardState state);

  /// Records a disk. If that changes the domain of one that has shards, review_domains() must
  /// follow.
  void put(const backend::Member& member);
  /// Works out anew which domains each segment cannot do without. This reads the whole catalogue.
  void review_domains();

  /// Changes whenever there may be something new to repair.
  [[nodiscard]] std::uint64_t fault_generation() const { return fault_generation_; }
  void note_news() { ++fault_generation_; }

 private:
  void note_exposure(const backend::Segment& segment);

  meta::Segments segments_;
  meta::Settings settings_;
  Layouts* layouts_;
  /// Of the disks that have one.
  std::map<backend::DiskId, std::string> domains_;
  std::uint64_t fault_generation_ = 0;
};

}  // namespace mendfs::fs

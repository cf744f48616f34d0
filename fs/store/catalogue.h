#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>

#include "backend/segment/window.h"
#include "meta/segments.h"
#include "meta/settings.h"

namespace mendfs::fs {

[[nodiscard]] meta::LayoutRow to_row(std::uint32_t id, const codec::Layout& layout);
[[nodiscard]] meta::DiskRow to_row(const backend::Member& member);
[[nodiscard]] backend::Member to_member(const meta::DiskRow& row);

/// The data segments as the backend knows them, kept in the database's rows.
class Catalogue {
 public:
  Catalogue(meta::Database& database, codec::Kernel kernel);

  /// The code for new data. It never changes while the volume is open.
  [[nodiscard]] const std::shared_ptr<const codec::Planner>& planner() const;

  /// Throws Error(EIO) if its rows make no sense.
  [[nodiscard]] std::optional<backend::Segment> find(std::uint64_t number) const;

  /// Records a new segment, or what an append added to one and which shards it missed. Returns how
  /// many rows are new.
  std::uint64_t store(const backend::Segment& segment);

  /// Queues shards for repair. A fault is dropped if its shard has been mended since it was `seen`.
  void note_faults(const backend::Segment& seen, std::span<const backend::ShardFault> faults);

  void set_shard(std::uint64_t number, std::size_t index, backend::DiskId disk,
                 backend::ShardState state);

  /// Changes whenever there may be something new to repair.
  [[nodiscard]] std::uint64_t fault_generation() const { return fault_generation_; }
  void note_news() { ++fault_generation_; }

 private:
  meta::Segments segments_;
  std::map<std::uint32_t, std::shared_ptr<const codec::Planner>> planners_;
  std::uint32_t layout_;
  std::uint64_t fault_generation_ = 0;
};

}  // namespace mendfs::fs

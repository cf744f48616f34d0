#pragma once

#include <map>
#include <optional>
#include <span>
#include <unordered_map>

#include "backend/segment/window.h"
#include "fs/state/layouts.h"
#include "meta/deletions.h"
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
  Catalogue(meta::Database& database, Layouts& layouts, Events& events);

  /// Throws Error(EIO) if the segment's rows are inconsistent.
  [[nodiscard]] std::optional<backend::Segment> find(std::uint64_t number) const;

  /// Records a new segment, or what an append added to one and which shards it missed. Returns how
  /// many rows are new.
  std::uint64_t store(const backend::Segment& segment);

  /// This and set_shard() record the files that they free: see meta::Deletions.
  void erase(std::uint64_t number);

  /// Records that one shard's file on `disk`, or the files of all shards, may be deleted.
  void note_unused(const backend::Segment& segment, std::size_t index, backend::DiskId disk);
  void note_unused(const backend::Segment& segment);

  /// Queues shards for repair. A fault is ignored if its shard was repaired since it was `seen`.
  void note_faults(const backend::Segment& seen, std::span<const backend::ShardFault> faults);

  void set_shard(std::uint64_t number, std::size_t index, backend::DiskId disk,
                 backend::ShardState state);

  /// Records a disk. If its domain changes, note_exposure() must follow for each of its segments.
  void put(const backend::Member& member);
  /// Records the failure domains whose loss would make the segment unreadable.
  void note_exposure(const backend::Segment& segment);

  /// See meta::Segments::set_damaged().
  void set_damaged(std::uint64_t number, bool is_damaged);

 private:
  meta::Segments segments_;
  meta::Settings settings_;
  meta::Deletions deletions_;
  Layouts* layouts_;
  Events& events_;
  /// A cache: every read needs its segment, which takes a dozen rows to load.
  mutable std::unordered_map<std::uint64_t, backend::Segment> recent_;
  /// The failure domain of each disk that has one.
  std::map<backend::DiskId, std::string> domains_;
};

}  // namespace mendfs::fs

#include "fs/state/catalogue.h"

#include <fmt/core.h>

#include <algorithm>

#include "backend/segment/domains.h"
#include "fs/state/wall_clock.h"

namespace mendfs::fs {

using backend::DiskId;
using backend::Segment;
using backend::ShardState;

meta::DiskRow to_row(const backend::Member& member) {
  return {number_of(member.id),
          member.uuid,
          member.path,
          member.slot,
          number_of(member.replaced_by.value_or(DiskId::kNone)),
          member.is_draining,
          member.domain,
          member.is_owned,
          {member.stamp.epoch.number, member.stamp.epoch.id, member.stamp.record}};
}

backend::Member to_member(const meta::DiskRow& row) {
  return {DiskId{row.id},
          row.uuid,
          row.path,
          row.slot,
          row.replaced_by == 0 ? std::nullopt : std::optional(DiskId{row.replaced_by}),
          row.is_draining,
          row.domain,
          {{row.stamp[0], row.stamp[1]}, row.stamp[2]},
          row.is_owned};
}

Catalogue::Catalogue(meta::Database& database, Layouts& layouts, Events& events)
    : segments_(database),
      settings_(database),
      deletions_(database),
      layouts_(&layouts),
      events_(events) {
  for (const meta::DiskRow& disk : settings_.disks()) {
    if (!disk.domain.empty()) domains_[DiskId{disk.id}] = disk.domain;
  }
}

std::optional<Segment> Catalogue::find(std::uint64_t number) const {
  constexpr std::size_t kMostRecent = 1024;
  if (const auto known = recent_.find(number); known != recent_.end()) return known->second;
  const std::optional<meta::SegmentRow> row = segments_.find(number);
  if (!row) return std::nullopt;
  if (!layouts_->has(row->layout) ||
      layouts_->at(row->layout)->layout().n() != row->shards.size()) {
    throw Error(EIO, fmt::format("the record of segment {} is damaged; run `mendfs fsck`", number));
  }
  Segment segment{{backend::SegmentKind::kData, row->epoch_id, number},
                  layouts_->at(row->layout),
                  row->cell_rows,
                  row->rows};
  segment.shards.reserve(row->shards.size());
  for (const meta::ShardRow& shard : row->shards) {
    segment.shards.push_back(
        {DiskId{shard.disk}, std::min(ShardState{shard.state}, ShardState::kWrong), shard.digest});
  }
  if (recent_.size() >= kMostRecent) recent_.clear();
  return recent_[number] = std::move(segment);
}

void Catalogue::note_unused(const Segment& segment, std::size_t index, DiskId disk) {
  deletions_.add(
      {number_of(disk), segment.id.number, index, segment.id.epoch_id, segment.shard_bytes()});
}

void Catalogue::note_unused(const Segment& segment) {
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    note_unused(segment, i, segment.shards[i].disk);
  }
}

void Catalogue::erase(std::uint64_t number) {
  if (const std::optional<Segment> segment = find(number)) note_unused(*segment);
  recent_.erase(number);
  segments_.erase(number);
}

std::uint64_t Catalogue::store(const Segment& segment) {
  meta::SegmentRow row{segment.id.number, segment.id.epoch_id, layouts_->id_of(segment.layout()),
                       segment.cell_rows, segment.rows};
  for (const backend::Shard& shard : segment.shards) {
    row.shards.push_back({number_of(shard.disk), 0, shard.digest.value_or(0)});
  }
  const std::optional<Segment> known = find(row.id);
  known ? segments_.extend(row) : segments_.insert(row, wall_clock().seconds);
  if (known) {
    Segment& kept = recent_.at(row.id);
    kept.rows = row.rows;
    for (std::size_t i = 0; i < kept.shards.size(); ++i) {
      kept.shards[i].digest = row.shards.at(i).digest;
    }
  }
  if (!known && !domains_.empty()) note_exposure(segment);
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    const backend::Shard& shard = segment.shards[i];
    if (shard.state == ShardState::kIntact ||
        (known && known->shards.at(i).state != ShardState::kIntact)) {
      continue;
    }
    set_shard(row.id, i, shard.disk, shard.state);
  }
  return row.rows - (known ? known->rows : 0);
}

void Catalogue::note_faults(const Segment& seen, std::span<const backend::ShardFault> faults) {
  const std::optional<Segment> now = faults.empty() ? std::nullopt : find(seen.id.number);
  if (!now) return;
  for (const auto& [index, state, is_denied] : faults) {
    const backend::Shard& then = seen.shards.at(index);
    const backend::Shard& shard = now->shards.at(index);
    const bool was_repaired = shard.disk != then.disk || (shard.state == ShardState::kIntact &&
                                                          then.state != ShardState::kIntact);
    if (was_repaired || shard.state == state || shard.state == ShardState::kWrong) continue;
    if (shard.state == ShardState::kIntact) {
      settings_.add_errors(number_of(shard.disk), {.bad_shards = 1});
    }
    set_shard(seen.id.number, index, shard.disk, state);
  }
}

void Catalogue::set_shard(std::uint64_t number, std::size_t index, DiskId disk, ShardState state) {
  events_.post(kFaultsChanged);
  if (const auto before = find(number); before && before->shards.at(index).disk != disk) {
    note_unused(*before, index, before->shards[index].disk);
    deletions_.erase(number_of(disk), number, index);
  }
  recent_.erase(number);
  segments_.set_shard(number, index, number_of(disk), static_cast<std::uint8_t>(state));
  if (domains_.empty()) return;
  if (const std::optional<Segment> segment = find(number)) note_exposure(*segment);
}

void Catalogue::set_damaged(std::uint64_t number, bool is_damaged) {
  if (std::ranges::binary_search(segments_.damaged(), number) == is_damaged) return;
  segments_.set_damaged(number, is_damaged);
  events_.post(kFaultsChanged);
}

void Catalogue::note_exposure(const Segment& segment) {
  const auto domain_of = [this](DiskId id) { return domains_.contains(id) ? domains_.at(id) : ""; };
  segments_.set_exposure(
      segment.id.number,
      backend::needed_domains(segment, codec::first_indices(segment.shards.size()), domain_of));
}

void Catalogue::put(const backend::Member& member) {
  settings_.put(to_row(member));
  domains_.erase(member.id);
  if (!member.domain.empty()) domains_[member.id] = member.domain;
}

}  // namespace mendfs::fs

#include "fs/store/catalogue.h"

#include <fmt/core.h>

#include <algorithm>

#include "fs/store/wall_clock.h"

namespace mendfs::fs {

using backend::DiskId;
using backend::Segment;
using backend::ShardState;

meta::LayoutRow to_row(std::uint32_t id, const codec::Layout& layout) {
  return {id,
          layout.spec(),
          layout.k(),
          {layout.generator().begin(), layout.generator().end()},
          layout.groups(),
          layout.distance()};
}

meta::DiskRow to_row(const backend::Member& member) {
  return {static_cast<std::uint32_t>(member.id), member.uuid, member.path, member.slot,
          static_cast<std::uint32_t>(member.replaced_by.value_or(DiskId::kNone))};
}

backend::Member to_member(const meta::DiskRow& row) {
  return {DiskId{row.id}, row.uuid, row.path, row.slot,
          row.replaced_by == 0 ? std::nullopt : std::optional(DiskId{row.replaced_by})};
}

Catalogue::Catalogue(meta::Database& database, codec::Kernel kernel)
    : segments_(database), layout_(meta::Settings(database).volume().layout) {
  for (const meta::LayoutRow& row : meta::Settings(database).layouts()) {
    try {
      planners_[row.id] = std::make_shared<codec::Planner>(
          codec::Layout(row.spec, row.k, row.generator, row.groups, row.distance), kernel);
    } catch (const codec::LayoutError& error) {
      throw meta::DatabaseError(std::string("one of its layouts is damaged: ") + error.what());
    }
  }
  if (!planners_.contains(layout_)) throw meta::DatabaseError("its layout is missing");
}

const std::shared_ptr<const codec::Planner>& Catalogue::planner() const {
  return planners_.at(layout_);
}

std::optional<Segment> Catalogue::find(std::uint64_t number) const {
  const std::optional<meta::SegmentRow> row = segments_.find(number);
  if (!row) return std::nullopt;
  const auto planner = planners_.find(row->layout);
  if (planner == planners_.end() || planner->second->layout().n() != row->shards.size()) {
    throw Error(EIO, fmt::format("the record of segment {} is damaged; run `mendfs fsck`", number));
  }
  Segment segment{{backend::SegmentKind::kData, row->epoch_id, number},
                  planner->second,
                  row->cell_rows,
                  row->rows};
  segment.shards.reserve(row->shards.size());
  for (const meta::ShardRow& shard : row->shards) {
    segment.shards.push_back(
        {DiskId{shard.disk}, std::min(ShardState{shard.state}, ShardState::kWrong), shard.digest});
  }
  return segment;
}

std::uint64_t Catalogue::store(const Segment& segment) {
  meta::SegmentRow row{segment.id.number, segment.id.epoch_id, layout_, segment.cell_rows,
                       segment.rows};
  for (const backend::Shard& shard : segment.shards) {
    row.shards.push_back({static_cast<std::uint32_t>(shard.disk), 0, shard.digest.value_or(0)});
  }
  const std::optional<meta::SegmentRow> known = segments_.find(row.id);
  known ? segments_.extend(row) : segments_.insert(row, wall_clock().seconds);
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    const backend::Shard& shard = segment.shards[i];
    if (shard.state == ShardState::kSound || (known && known->shards.at(i).state != 0)) continue;
    set_shard(row.id, i, shard.disk, shard.state);
    note_news();
  }
  return row.rows - (known ? known->rows : 0);
}

void Catalogue::note_faults(const Segment& seen, std::span<const backend::ShardFault> faults) {
  const std::optional<Segment> now = faults.empty() ? std::nullopt : find(seen.id.number);
  if (!now) return;
  for (const auto& [index, state] : faults) {
    const backend::Shard& then = seen.shards.at(index);
    const backend::Shard& shard = now->shards.at(index);
    const bool was_mended = shard.disk != then.disk ||
                            (shard.state == ShardState::kSound && then.state != ShardState::kSound);
    if (was_mended || shard.state == state || shard.state == ShardState::kWrong) continue;
    set_shard(seen.id.number, index, shard.disk, state);
    note_news();
  }
}

void Catalogue::set_shard(std::uint64_t number, std::size_t index, DiskId disk, ShardState state) {
  segments_.set_shard(number, index, static_cast<std::uint32_t>(disk),
                      static_cast<std::uint8_t>(state));
}

}  // namespace mendfs::fs

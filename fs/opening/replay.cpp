#include "fs/opening/replay.h"

#include <algorithm>

#include "fs/state/catalogue.h"

namespace mendfs::fs {

void replay(const backend::History& history, meta::WorkingCopy& copy,
            meta::OnConflict on_conflict) {
  constexpr int kLastUnmarkedSchema = 2;
  history.replay(to_position(copy.mark()), [&](const backend::Frame& frame, ByteView changes) {
    copy.replay(to_mark(frame.position()), frame.schema != 0 ? frame.schema : kLastUnmarkedSchema,
                changes, on_conflict);
  });
  copy.set_closed(false);
}

bool restore_database(const backend::History& history, const std::filesystem::path& file,
                      meta::WorkingCopy::Schema schema) {
  if (!history.restore_checkpoint(file)) return false;
  meta::WorkingCopy copy(file, meta::WorkingCopy::Schema::kAsFound);
  // Rows conflict only if the database that produced these records was damaged. The records are
  // then the best source there is, and fsck checks the result.
  replay(history, copy, meta::OnConflict::kOverwrite);
  if (schema == meta::WorkingCopy::Schema::kCurrent) copy.migrate();
  copy.accept_rows();
  copy.save();
  return true;
}

backend::EpochHistory epoch_history_of(meta::Database& database, std::uint64_t last_record) {
  std::vector<backend::EpochHistory::Start> starts;
  for (const meta::EpochRow& epoch : meta::Settings(database).epochs()) {
    starts.push_back({{epoch.number, epoch.id}, epoch.base_record});
  }
  return backend::EpochHistory(std::move(starts), last_record);
}

Timeline timeline_of(meta::WorkingCopy& copy) {
  copy.migrate();
  const meta::Settings settings(copy.database());
  const backend::Position position = to_position(copy.mark());
  Timeline timeline{.epoch_history = epoch_history_of(copy.database(), position.record),
                    .position = position,
                    .next_disk = settings.volume().next_disk,
                    .log_copies = settings.metadata_copies(),
                    .home = settings.home()};
  std::ranges::transform(settings.disks(), std::back_inserter(timeline.members), to_member);
  const std::vector<std::uint32_t> in_use = settings.layouts_in_use();
  for (const meta::LayoutRow& layout : settings.layouts()) {
    if (std::ranges::count(in_use, layout.id) == 0) continue;
    timeline.data_shards = std::max(timeline.data_shards, layout.k);
  }
  return timeline;
}

}  // namespace mendfs::fs

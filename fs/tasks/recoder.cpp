#include "fs/tasks/recoder.h"

#include <fmt/format.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/state/policy.h"
#include "fs/tasks/relocator.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kInodesPerStep = 256;

}  // namespace

bool Recoder::propagate_policies() {
  const Metadata::Lock state = metadata_.lock();
  for (std::size_t seen = 0; seen < kInodesPerStep; ++seen) {
    const std::optional<meta::InodeId> id = state->policies.next_pending(propagation_.directory);
    if (!id) return seen > 0;
    meta::Policy policy = state->policies.of(*id);
    if (propagation_.directory != *id || propagation_.pending != policy.pending) {
      propagation_ = {*id, policy.pending};
    }

    const std::vector<meta::Entry> entries =
        state->tree.list(*id, propagation_.cookie, kInodesPerStep);
    for (const meta::Entry& entry : entries) follow_names(*state, entry.inode);
    seen += entries.size();
    if (entries.size() == kInodesPerStep) {
      propagation_.cookie = entries.back().cookie;
      break;
    }
    state->recodings.add_file(*id, wanted_layout(*state, *id));
    policy.pending = propagation_.pending = 0;
    state->policies.put(*id, policy);
  }
  return true;
}

Recoder::Obstacle Recoder::obstacle_to(const codec::Planner& from, const codec::Planner& to,
                                       std::uint64_t bytes) const {
  const codec::Layout& layout = to.layout();
  const backend::Placement placement(pool_, backend::ReserveUse::kNone);
  if (placement.width() < layout.n()) {
    return {fmt::format("{} needs {}, and only {} take writes; bring back or replace the others",
                        layout.spec(), counted(layout.n(), "disk"), placement.width())};
  }
  const double freed_bytes = static_cast<double>(bytes) * from.layout().overhead();
  if (relocator_.budget(*metadata_.lock()).claim(to, bytes, freed_bytes)) return {};
  return {fmt::format("there is no space to move {} into {}; delete files, or add a disk",
                      size_text(bytes), layout.spec()),
          true};
}

void Recoder::work_on(Cursor cursor) {
  const std::uint64_t number = cursor.recoding.segment;
  const std::optional<backend::Segment> segment = metadata_.find_segment(number);
  std::vector<meta::Extent> page;
  backend::ByCode<std::vector<meta::Extent>> misplaced;
  bool is_damaged = !segment;
  {
    const Metadata::Lock state = metadata_.lock();
    page = state->extents.in_segment_after(cursor.checked_to, kMoveExtents);
    const std::vector<std::uint32_t> wanted = wanted_layouts(*state, page);
    for (std::size_t i = 0; i < page.size(); ++i) {
      const Code& code = state->layouts.at(wanted[i]);
      if (!segment || code != segment->planner) misplaced[code].push_back(page[i]);
    }
    is_damaged |= std::ranges::binary_search(state->segments.damaged(), number);
  }

  // Moving rows that fail their parity would hide the damage behind new checksums.
  const Obstacle damage{
      fmt::format("segment {} is damaged, or its disks are missing; see `mendfs fsck`", number)};
  for (const auto& [code, extents] : misplaced) {
    const std::vector<meta::Extent> taken = each_byte_once(extents, kMoveBytes);
    const std::uint64_t bytes = meta::total_length(taken);
    // Moving part of a segment frees nothing, so all of it must fit.
    Obstacle obstacle =
        is_damaged ? damage
                   : obstacle_to(*segment->planner, *code, std::max(bytes, cursor.recoding.bytes));
    if (obstacle.is_lack_of_space &&
        garbage_collector_.collect(GarbageCollector::Urgency::kLowOnSpace)) {
      cursor_ = cursor;
      return;
    }
    if (obstacle.why.empty() &&
        !relocator_.move_extents(taken, {}, PartialWrite::kRefused).empty()) {
      obstacle = damage;
    }
    if (obstacle.why.empty()) return note_moved(cursor, bytes);
    if (metadata_.lock()->segments.layout_of(number)) obstacle_in_pass_ = obstacle.why;
    cursor.has_skipped_extents = true;
  }

  if (page.size() == kMoveExtents) {
    cursor.checked_to = page.back();
    cursor_ = cursor;
  } else if (!cursor.has_skipped_extents) {
    const auto held = committer_.hold();
    metadata_.lock()->recodings.finish(cursor.recoding);
  }
}

void Recoder::note_moved(Cursor cursor, std::uint64_t bytes) {
  metadata_.lock()->recodings.note_moved(cursor.recoding.segment, bytes);
  bytes_moved_ += bytes;
  has_moved_in_pass_ = true;
  cursor.recoding.bytes = minus(cursor.recoding.bytes, bytes);
  cursor_ = cursor;
}

bool Recoder::has_work() const {
  const Metadata::Lock state = metadata_.lock();
  return state->recodings.next_after(0) || state->policies.next_pending({});
}

// Commit first: the record that ends the use of a layout still needs that layout's log copies.
void Recoder::reduce_log_copies() {
  if (metadata_.lock()->settings.metadata_copies() >= log_.copies_wanted()) return;
  committer_.commit();
  if (!has_work()) log_.want_copies(metadata_.lock()->settings.metadata_copies());
}

Outcome Recoder::end_pass() {
  std::string obstacle = has_moved_in_pass_ ? "" : obstacle_in_pass_;
  restart();
  if (!metadata_.lock()->recodings.next_after(0)) {
    reduce_log_copies();
    return Outcome::idle(kFilesChanged);
  }
  if (obstacle.empty()) return Outcome::searched();
  return Outcome::blocked(std::move(obstacle),
                          kDisksChanged | kFaultsChanged | kSpaceFreed | kFilesChanged);
}

void Recoder::restart() {
  cursor_.reset();
  last_segment_ = 0;
  has_moved_in_pass_ = false;
  obstacle_in_pass_.clear();
}

Outcome Recoder::step(const Step& step) {
  const MutexLock lock(mutex_);
  if ((step.events & kSettingsChanged) != 0) restart();
  if (propagate_policies()) return Outcome::searched();
  if (!cursor_) {
    const std::optional<meta::Recoding> next =
        metadata_.lock()->recodings.next_after(last_segment_);
    if (!next) return end_pass();
    last_segment_ = next->segment;
    cursor_ = {*next, {.segment = next->segment}};
  }
  const std::uint64_t before = bytes_moved_;
  work_on(*std::exchange(cursor_, {}));
  return bytes_moved_ > before ? Outcome::worked() : Outcome::searched();
}

}  // namespace mendfs::fs

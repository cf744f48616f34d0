#include "fs/reshape/recoder.h"

#include <fmt/format.h>

#include <algorithm>

#include "backend/base/text.h"
#include "fs/files/policy.h"
#include "fs/upkeep/mover.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kInodesPerStep = 256;

}  // namespace

bool Recoder::hand_down() {
  const Metadata::Lock state = store_->lock();
  for (std::size_t seen = 0; seen < kInodesPerStep; ++seen) {
    const std::optional<meta::InodeId> id = state->policies.next_pending(descent_.directory);
    if (!id) return seen > 0;
    meta::Policy policy = state->policies.of(*id);
    if (descent_.directory != *id || descent_.pending != policy.pending) {
      descent_ = {*id, policy.pending};
    }

    const std::vector<meta::Entry> entries = state->tree.list(*id, descent_.cookie, kInodesPerStep);
    for (const meta::Entry& entry : entries) follow_names(*state, entry.inode);
    seen += entries.size();
    if (entries.size() == kInodesPerStep) {
      descent_.cookie = entries.back().cookie;
      break;
    }
    state->recodings.add_file(*id, wanted_layout(*state, *id));
    policy.pending = descent_.pending = 0;
    state->policies.put(*id, policy);
  }
  return true;
}

std::string Recoder::obstacle_to(const Code& code, std::uint64_t bytes) {
  const codec::Layout& layout = code->layout();
  if (const std::size_t width = backend::Placement(store_->pool()).width(); width < layout.n()) {
    return fmt::format(
        "{} needs {}, and only {} take writes; bring back or replace those that are away",
        layout.spec(), counted(layout.n(), "disk"), width);
  }
  do {
    store_->pool().measure();
    if (RoomToMove(*store_, *store_->lock()).claim(*code, bytes)) return "";
  } while (cleaner_->step(Cleaner::Mood::kPressed));
  return fmt::format("there is no room to move {} into {}; delete files, or add a disk",
                     size_text(bytes), layout.spec());
}

void Recoder::work_on(Visit visit) {
  const std::uint64_t number = visit.recoding.segment;
  std::vector<meta::Extent> page;
  std::vector<meta::Extent> astray;
  std::set<Code> codes;
  {
    const Metadata::Lock state = store_->lock();
    page = state->extents.in_segment_after(visit.checked_to, kMoveExtents);
    const std::vector<std::uint32_t> wanted = wanted_layouts(*state, page);
    const std::optional<std::uint32_t> actual = state->segments.layout_of(number);
    for (std::size_t i = 0; i < page.size(); ++i) {
      if (wanted[i] == actual) continue;
      astray.push_back(page[i]);
      codes.insert(state->layouts.at(wanted[i]));
    }
  }
  if (astray.empty() && page.size() == kMoveExtents) {
    visit_ = {visit.recoding, page.back()};
    return;
  }
  if (astray.empty()) {
    const auto held = store_->committer().hold();
    return store_->lock()->recodings.finish(visit.recoding);
  }

  // To move rows that fail their parity would give them a fresh seal.
  const std::string damage = fmt::format("segment {} is damaged; run `mendfs fsck`", number);
  std::string obstacle =
      std::ranges::binary_search(store_->lock()->segments.damaged(), number) ? damage : "";
  const std::vector<meta::Extent> taken = each_byte_once(astray, kMoveBytes);
  const std::uint64_t bytes = meta::total_length(taken);
  for (const Code& code : codes) {
    // Part of a segment frees nothing, so there must be room for all of it.
    if (obstacle.empty()) obstacle = obstacle_to(code, std::max(bytes, visit.recoding.bytes));
  }
  if (obstacle.empty() && !move_extents(*store_, taken, {}, Owing::kRefused).empty() &&
      store_->find_segment(number)) {
    obstacle = damage;
  }
  if (!obstacle.empty()) {
    obstacle_in_pass_ = obstacle;
    return;
  }

  store_->lock()->recodings.note_moved(number, bytes);
  bytes_moved_ += bytes;
  has_moved_in_pass_ = true;
  visit.recoding.bytes = minus(visit.recoding.bytes, bytes);
  visit_ = visit;
}

Recoder::Outcome Recoder::end_pass() {
  const bool is_stuck = !has_moved_in_pass_ && !obstacle_in_pass_.empty();
  std::string obstacle = obstacle_in_pass_;
  restart();
  if (!store_->lock()->recodings.next_after(0)) return Outcome::kDone;
  if (!is_stuck) return Outcome::kWorked;
  obstacle_ = std::move(obstacle);
  return Outcome::kBlocked;
}

void Recoder::restart() {
  visit_.reset();
  last_segment_ = 0;
  has_moved_in_pass_ = false;
  obstacle_in_pass_.clear();
  obstacle_.clear();
}

Recoder::Outcome Recoder::step() {
  if (hand_down()) return Outcome::kWorked;
  if (!visit_) {
    const std::optional<meta::Recoding> next = store_->lock()->recodings.next_after(last_segment_);
    if (!next) return end_pass();
    last_segment_ = next->segment;
    visit_ = {*next, {.segment = next->segment}};
  }
  work_on(*std::exchange(visit_, {}));
  return Outcome::kWorked;
}

}  // namespace mendfs::fs

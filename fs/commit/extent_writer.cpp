#include "fs/commit/extent_writer.h"

#include "backend/base/assert.h"
#include "fs/commit/write_plan.h"
#include "fs/state/policy.h"

namespace mendfs::fs {
namespace {

/// Beyond this, the copies of a record cost more than a row on every disk.
constexpr std::uint64_t kMostLoggedPerCommit = 64 * kKiB;
/// The commit that stripes logged data must record its removal, so it must not be much.
constexpr std::uint64_t kMostLoggedBytes = kMiB;
constexpr std::uint64_t kMostLoggedRows = 2048;

backend::ByCode<DataWriter::Stream> by_wanted_code(const State& state,
                                                   std::span<const MovedExtent> moved_extents) {
  std::vector<meta::Extent> extents;
  for (const MovedExtent& item : moved_extents) extents.push_back(item.extent);
  const std::vector<std::uint32_t> layouts = wanted_layouts(state, extents);
  backend::ByCode<DataWriter::Stream> streams;
  for (std::size_t i = 0; i < moved_extents.size(); ++i) {
    streams[state.layouts.at(layouts[i])].emplace_back(extents[i].inode, &moved_extents[i].bytes);
  }
  return streams;
}

}  // namespace

ExtentWriter::ExtentWriter(Metadata& metadata, const backend::Pool& pool, const backend::Log& log,
                           const Options& options, std::uint64_t epoch_id,
                           std::function<bool()> is_urgent)
    : metadata_(metadata),
      pool_(pool),
      log_(log),
      freeing_budget_(options.extents_freed_at_once),
      data_writer_(pool, options.kernel, epoch_id, metadata.lock()->settings.volume().next_segment,
                   std::move(is_urgent)) {}

// Data accepted for a layout that has since lost too many disks would fail every commit. Such data
// gets the volume's layout, and is re-coded later.
void ExtentWriter::use_fallback_layouts() {
  const Metadata::Lock state = metadata_.lock();
  Layer& layer = state->buffers.frozen;
  const Code& usual = state->layouts.of_volume();
  for (const auto& [code, bytes] : std::map(layer.data_bytes_in)) {
    if (code == usual || WritePlan(backend::Placement(pool_), *code).takes_writes) continue;
    for (auto& [inode, overlay] : layer.files) {
      if (overlay.code == code) overlay.code = usual;
    }
    layer.data_bytes_in.erase(code);
    layer.data_bytes_in[usual] += bytes;
  }
}

DataWriter::Written ExtentWriter::write_accepted(const Layer& layer, bool is_last_chance) {
  using Effort = DataWriter::Effort;
  for (const Effort effort : {Effort::kUsual, Effort::kWholeReserve}) {
    try {
      return data_writer_.write(layer, effort);
    } catch (const Error& error) {
      if (!is_out_of_space(error.code())) throw;
    }
  }
  // Another program has taken the space. Less protection for this data is better than losing it at
  // the unmount, or than holding up the deletions that would end the shortage.
  if (data_writer_.fits_in_place_of_ballast(layer)) pool_.drop_ballast();
  return data_writer_.write(layer, layer.freed_bytes > 0 || is_last_chance ? Effort::kSkipFullDisks
                                                                           : Effort::kWholeReserve);
}

// If this fails, the data stays in the log, where it is as safe.
void ExtentWriter::try_to_stripe_logged_data() {
  Layer layer;
  {
    const Metadata::Lock state = metadata_.lock();
    if (state->logged.data_bytes() == 0) return;
    layer = state->logged.data();
    for (auto& [inode, overlay] : layer.files) overlay.code = wanted_code(*state, inode);
  }
  // Nor must it be less safe afterwards.
  const backend::Placement placement(pool_);
  std::erase_if(layer.files, [&](const auto& file) {
    const WritePlan plan(placement, *file.second.code);
    return !plan.is_whole && !plan.fallback;
  });
  DataWriter::Written written;
  if (Failure::of([&] { written = data_writer_.write(layer, DataWriter::Effort::kUsual); })) return;
  const Metadata::Lock state = metadata_.lock();
  ExtentEdit edit(*state, freeing_budget_);
  edit.apply(layer, written);
  finish_edit(*state, edit);
}

// The small files of a commit go in the log together or not at all: otherwise their shared segment
// would have to be synced anyway.
void ExtentWriter::choose_data_for_log(Mode mode) {
  Metadata::Lock state = metadata_.lock();
  std::vector<Overlay*> small;
  std::uint64_t bytes = 0;
  for (auto& [inode, overlay] : state->buffers.frozen.files) {
    overlay.goes_in_log = false;
    if (overlay.data_bytes == 0 || overlay.data_bytes > kMostLoggedPerCommit) continue;
    small.push_back(&overlay);
    bytes += overlay.data_bytes;
  }
  const auto fits = [&] {
    return state->logged.data_bytes() + bytes <= kMostLoggedBytes &&
           state->logged.data_rows() < kMostLoggedRows;
  };
  const bool may_log = mode == Mode::kLogsSmallData && bytes > 0 && bytes <= kMostLoggedPerCommit &&
                       !state->working_copy.has_no_space() && log_.can_take_data();
  if (mode != Mode::kLogsSmallData || (may_log && !fits())) {
    state.unlock();
    try_to_stripe_logged_data();
    state.lock();
  }
  if (!may_log || !fits()) return;
  for (Overlay* overlay : small) overlay->goes_in_log = true;
}

std::uint64_t ExtentWriter::write_frozen(meta::ChangeSet& changes, Mode mode) {
  use_fallback_layouts();
  choose_data_for_log(mode);
  const Layer& layer = metadata_.lock()->buffers.frozen;
  const DataWriter::Written written = write_accepted(layer, mode == Mode::kLastChance);

  // Declared before the lock, so that the layer's memory is freed after unlocking.
  Layer stored;
  const Metadata::Lock state = metadata_.lock();
  if (!layer.files.empty()) {
    ExtentEdit edit(*state, freeing_budget_);
    edit.apply(layer, written);
    finish_edit(*state, edit);
  }
  state->working_copy.add_storage_changes(changes);
  stored = std::exchange(state->buffers.frozen, {});
  state->buffers_drained.notify_all();
  return meta::total_length(written.extents);
}

void ExtentWriter::free_holes() {
  const Metadata::Lock state = metadata_.lock();
  MENDFS_ASSERT(state->buffers.frozen.files.empty());
  ExtentEdit edit(*state, freeing_budget_);
  edit.free_holes();
  finish_edit(*state, edit);
}

void ExtentWriter::write_moved(std::span<const MovedExtent> moved,
                               const std::set<std::uint64_t>& leaving,
                               DataWriter::MoveRules rules) {
  for (const std::uint64_t segment : leaving) data_writer_.close(segment);
  const auto streams = by_wanted_code(*metadata_.lock(), moved);
  const DataWriter::Written written = data_writer_.write_moved(streams, rules);

  const Metadata::Lock state = metadata_.lock();
  MENDFS_ASSERT(state->buffers.frozen.files.empty());
  ExtentEdit edit(*state, freeing_budget_);
  edit.relocate(moved, written);
  for (const std::uint64_t segment : leaving) edit.drop_if_unused(segment);
  finish_edit(*state, edit);
}

void ExtentWriter::finish_edit(State& state, ExtentEdit& edit) {
  if (meta::VolumeRow volume = state.settings.volume();
      volume.next_segment != data_writer_.next_segment()) {
    volume.next_segment = data_writer_.next_segment();
    state.settings.put(volume);
  }
  for (const backend::Segment& segment : data_writer_.take_abandoned()) {
    state.catalogue.note_unused(segment);
  }
  for (backend::Segment& segment : edit.finish()) {
    data_writer_.close(segment.id.number);
    dropped_.push_back(std::move(segment));
  }
  state.gc_hints.open_segments = data_writer_.open_segments();
  ++state.gc_hints.generation;
}

}  // namespace mendfs::fs

#include "backend/log/history.h"

#include <algorithm>
#include <fstream>
#include <ranges>
#include <set>
#include <tuple>

#include "backend/base/text.h"
#include "backend/log/mirror.h"
#include "backend/segment/read.h"

namespace mendfs::backend {
namespace {

struct FoundCopy {
  ShardName name;
  std::uint64_t rows = 0;
  std::int64_t written_at = 0;
};

std::vector<FoundCopy> list_copies(Disk& disk) {
  std::vector<FoundCopy> copies;
  for (const std::string& file : disk.list(kLogFolder)) {
    const std::optional<ShardName> name = ShardName::parse(std::string(kLogFolder) + "/" + file);
    if (!name) continue;
    const FileInfo info = disk.stat(name->path()).value_or(FileInfo{});
    copies.push_back({*name, minus(info.size / kBlockBytes, 1), info.modified_at});
  }
  return copies;
}

/// False if no copy has these bytes. Throws on a transient failure, which must not be mistaken for
/// the end of the log.
bool read_log(const Pool& pool, const Segment& segment, Rows run, std::uint64_t offset,
              Bytes& out) {
  const ReadOutcome outcome = read_run(pool, segment, run, offset, out);
  if (outcome.interrupted) throw Error(EIO, "reading the metadata log was interrupted; try again");
  return outcome.complete;
}

}  // namespace

History::History(const Pool& pool) : pool_(&pool) {
  find_segments();
  for (const auto& [id, segment] : segments_) {
    if (id.kind == SegmentKind::kLog) scan(segment, entries_);
  }
  // Within an epoch, segments are numbered in the order in which they were written.
  std::ranges::sort(entries_, std::greater(), [](const Entry& entry) {
    return std::tuple(entry.frame.epoch.number, entry.segment.number, entry.row);
  });
  follow_chain();
}

History History::without_epoch(std::uint64_t id) const {
  History rest = *this;
  std::erase_if(rest.entries_, [&](const Entry& entry) { return entry.frame.epoch.id == id; });
  rest.follow_chain();
  return rest;
}

History History::ending_at(const Position& position) const {
  History part = *this;
  part.follow_chain(position);
  return part;
}

std::vector<History::End> History::ends(const std::vector<DiskId>& disks) const {
  std::set<Sha256> passed;
  for (const Entry& entry : entries_) {
    if (!entry.mark) passed.insert(entry.frame.after.hash);
  }
  std::set<DiskId> unseen(disks.begin(), disks.end());
  std::vector<End> ends;
  for (const Entry& entry : entries_) {
    End end{entry.frame.position()};
    bool is_end = passed.insert(end.position.hash).second;
    for (const auto& [place, copy] : copies_) {
      if (place.second != entry.segment || copy.rows < entry.row + entry.frame.rows()) continue;
      is_end |= unseen.erase(place.first) > 0;
      if (end.written_at == 0 || copy.written_at < end.written_at) end.written_at = copy.written_at;
    }
    if (entry.mark) {
      for (const auto& [place, copy] : copies_) unseen.insert(place.first);
    }
    if (is_end && std::ranges::count(ends, end.position, &End::position) == 0 &&
        !ending_at(end.position).live_segments(false).empty()) {
      ends.push_back(end);
    }
  }
  return ends;
}

std::optional<Position> History::find(std::string_view digits) const {
  for (const Entry& entry : entries_) {
    const Position position = entry.frame.position();
    if (to_hex(position.hash).starts_with(digits)) return position;
  }
  return std::nullopt;
}

void History::find_segments() {
  for (const DiskStatus& disk : pool_->disks()) {
    if (!is_readable(disk.state)) continue;
    std::vector<FoundCopy> copies;
    try {
      copies = pool_->ask(disk.member.id, IoClass::kRead, list_copies);
    } catch (const Error& error) {
      if (is_local_shortage(error.code())) throw;
      // Fail the disk, so that nobody takes the log that was found for the complete log.
      std::ignore = pool_
                        ->submit(disk.member.id, IoClass::kBackground,
                                 [why = std::string(error.what())](Disk& on) { on.fail(why); })
                        .wait();
    }
    for (const auto& [name, rows, written_at] : copies) {
      copies_[{disk.member.id, name.segment}] = {rows, written_at};
      // A disk and its clone have the same files. Use the longer, which contains the shorter.
      const auto [known, is_first] = copy_rows_[name.segment].try_emplace(name.index, rows);
      if (!is_first && known->second >= rows) continue;
      known->second = rows;
      Segment& segment = segments_[name.segment];
      segment.id = name.segment;
      segment.rows = std::max(segment.rows, rows);
      segment.shards.resize(std::max(segment.shards.size(), name.index + 1),
                            {DiskId::kNone, ShardState::kMissing});
      segment.shards[name.index] = {disk.member.id, ShardState::kIntact};
    }
  }
  for (auto& [id, segment] : segments_) {
    segment.planner = mirror_code(segment.shards.size());
    // With one data symbol the height of a cell only sets the size of a read.
    segment.cell_rows = 256;
  }
}

void History::scan(const Segment& segment, std::vector<Entry>& entries) const {
  Bytes head(Frame::kBytes);
  for (std::uint64_t row = 0; row < segment.rows;) {
    const bool readable = read_log(*pool_, segment, {row, 1}, 0, head);
    const std::optional<Frame> frame = readable ? decode_frame(head) : std::nullopt;
    const bool fits =
        frame && frame->epoch.id == segment.id.epoch_id && frame->rows() <= segment.rows - row;
    Entry entry{frame.value_or(Frame{}), segment.id, row};
    const std::optional<Bytes> body = fits ? body_of(entry) : std::nullopt;
    // Keep scanning after a bad row, to tell a gap in the log from its end.
    row += fits ? frame->rows() : 1;
    if (!body) continue;
    if (frame->kind != FrameKind::kRecord) entry.mark = decode_checkpoint_mark(frame->kind, *body);
    entries.push_back(entry);
  }
}

std::optional<Bytes> History::body_of(const Entry& entry) const {
  Bytes body(entry.frame.body_bytes);
  const Rows run{entry.row, entry.frame.rows()};
  if (!read_log(*pool_, segments_.at(entry.segment), run, Frame::kBytes, body) ||
      sha256(body) != entry.frame.body_hash) {
    return std::nullopt;
  }
  return body;
}

void History::follow_chain(const std::optional<Position>& end) {
  chain_.clear();
  std::optional<Position> wanted = end;
  for (const Entry& entry : entries_) {
    if (wanted && entry.frame.position() != *wanted) continue;
    chain_.push_back(entry);
    wanted = entry.frame.after;
  }
  std::ranges::reverse(chain_);
}

std::optional<LastFrame> History::last_frame() const {
  const std::optional<Bytes> body = empty() ? std::nullopt : body_of(chain_.back());
  if (!body) return std::nullopt;
  const Entry& entry = chain_.back();
  LastFrame last{truncated_to(entry.segment, entry.row), encode(entry.frame)};
  last.bytes.insert(last.bytes.end(), body->begin(), body->end());
  return last;
}

bool History::contains(const Position& position) const {
  return !empty() &&
         (tip().position() == position || std::ranges::any_of(chain_, [&](const Entry& entry) {
            return entry.frame.after == position;
          }));
}

void History::replay(const Position& from,
                     const std::function<void(const Frame&, ByteView)>& apply) const {
  for (const Entry& entry : chain_) {
    if (entry.mark || entry.frame.after.record < from.record) continue;
    const std::optional<Bytes> body = body_of(entry);
    if (!body) throw Error(EIO, "a record of the metadata log could not be read again");
    apply(entry.frame, *body);
  }
}

Segment History::truncated_to(SegmentId id, std::uint64_t rows) const {
  Segment segment = segments_.at(id);
  segment.rows = rows;
  for (const auto& [index, copy_rows] : copy_rows_.at(id)) {
    if (copy_rows < rows) segment.shards[index].state = ShardState::kCorrupt;
  }
  return segment;
}

std::optional<Segment> History::checkpoint_of(const Entry& entry) const {
  if (!entry.mark || !contains(entry.image_position())) return std::nullopt;
  const SegmentId id{SegmentKind::kCheckpoint, entry.frame.epoch.id, entry.mark->segment_number};
  if (!segments_.contains(id)) return std::nullopt;
  return truncated_to(id, divide_up(entry.mark->image_bytes, kPayloadBytes));
}

std::optional<Position> History::restore_checkpoint(const std::filesystem::path& file) const {
  for (const Entry& entry : chain_ | std::views::reverse) {
    const std::optional<Segment> segment = checkpoint_of(entry);
    if (!segment) continue;
    std::ofstream out(file, std::ios::binary | std::ios::trunc);
    const bool whole = read_image(*pool_, *segment, *entry.mark, [&](ByteView piece) {
      out.write(reinterpret_cast<const char*>(piece.data()), std::ssize(piece));
    });
    if (!out.flush()) throw Error::from_errno("cannot write " + file.native());
    if (whole) return entry.image_position();
  }
  return std::nullopt;
}

std::vector<Segment> History::live_segments(bool spare_tip) const {
  const auto newest = std::find_if(chain_.rbegin(), chain_.rend(),
                                   [this](const Entry& entry) { return checkpoint_of(entry); });
  if (newest == chain_.rend()) return {};
  std::vector<Segment> live = {checkpoint_of(*newest).value()};
  for (const Entry& entry : chain_) {
    const bool is_since_image =
        !entry.mark && entry.frame.after.record >= newest->image_position().record;
    if (!is_since_image && &entry < &*newest) continue;
    const bool spared = spare_tip && &entry == &chain_.back();
    if (live.back().id == entry.segment) live.pop_back();
    live.push_back(truncated_to(entry.segment, entry.row + (spared ? 0 : entry.frame.rows())));
  }
  return live;
}

}  // namespace mendfs::backend

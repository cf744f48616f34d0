#include "backend/log/log.h"

#include <algorithm>
#include <fstream>

#include "backend/base/assert.h"
#include "backend/log/mirror.h"

namespace mendfs::backend {
namespace {

constexpr std::size_t kMaxAttempts = 4;
constexpr std::size_t kMaxLogSegments = 16;
constexpr std::uint64_t kLogAllowanceBytes = 16 * kMiB;
constexpr const char* kMissedADisk = "a disk failed to take its copy of the metadata";

std::size_t intact_copies(const Pool& pool, const Segment& segment) {
  return segment.available(pool, ShardState::kIntact).count();
}

bool is_whole(const Pool& pool, const Segment& segment) {
  return intact_copies(pool, segment) == segment.shards.size();
}

void sync(SegmentWriter& writer) {
  writer.start_sync();
  writer.finish_sync();
}

CheckpointMark copy_in(const std::filesystem::path& image, SegmentWriter& writer) {
  std::ifstream in(image, std::ios::binary);
  CheckpointMark mark{writer.segment().id.number};
  Hasher hasher;
  std::string piece(256 * kPayloadBytes, '\0');
  while (in.read(piece.data(), std::ssize(piece)).gcount() > 0) {
    const ByteView bytes = bytes_of(piece).first(in.gcount());
    ByteChain chain;
    chain.push_back(bytes);
    writer.append(chain, bytes.size());
    hasher.add(bytes);
    mark.image_bytes += bytes.size();
  }
  if (in.bad() || !in.eof()) throw Error::from_errno("cannot read " + image.native());
  mark.image_hash = hasher.finish();
  return mark;
}

}  // namespace

Log::Log(const Pool& pool, std::size_t copies, Position position, std::vector<Segment> live)
    : pool_(&pool), copies_(copies), position_(position), live_(std::move(live)) {}

std::vector<DiskId> Log::place_without_stalled(std::uint64_t rotation) const {
  return Placement::without(*pool_, pool_->stalled_disks()).place_copies(copies_, rotation);
}

bool Log::can_avoid_stalled_disks() const { return place_without_stalled(0).size() >= copies_; }

SegmentWriter Log::open_segment(SegmentKind kind) {
  const std::uint64_t number = next_segment_++;
  std::vector<DiskId> disks = place_without_stalled(number);
  if (disks.size() < copies_) disks = Placement(*pool_).place_copies(copies_, number);
  if (disks.empty()) {
    if (std::ranges::any_of(pool_->disks(), &DiskStatus::takes_shards)) {
      throw Error(ENOSPC, "no disk has space for the metadata; free some on their file systems");
    }
    throw Error(EIO, "no disk takes writes; see `mendfs status`");
  }
  Impatience gives_up;
  if (kind == SegmentKind::kLog) {
    gives_up = [this] { return may_give_up_ && can_avoid_stalled_disks(); };
  }
  return {*pool_, {kind, epoch_.id, number}, mirror_code(disks.size()), disks, {}, gives_up};
}

bool Log::complete(const LastFrame& last) {
  if (available_copies() == 0 || !complete_copies(*pool_, last, copies_)) return false;
  const MutexLock lock(mutex_);
  MENDFS_ASSERT(live_.back().id == last.segment.id);
  live_.back().rows = last.rows().end();
  return true;
}

void Log::write_frame(const Frame& frame, ByteView body) {
  MENDFS_ASSERT(epoch_.number != 0);
  const Bytes head = encode(frame);
  const auto is_stalled = [this](const Shard& shard) { return pool_->is_stalled(shard.disk); };
  for (std::size_t attempt = 1;; ++attempt) {
    // Start a new segment after any disk change: a disk that has returned may not be the directory
    // that the writer holds open.
    const std::uint64_t generation = pool_->generation();
    if (std::exchange(pool_generation_, generation) != generation) writer_.reset();
    if (writer_ && std::ranges::any_of(writer_->segment().shards, is_stalled) &&
        can_avoid_stalled_disks()) {
      writer_.reset();
    }
    if (!writer_) writer_ = open_segment(SegmentKind::kLog);
    const bool is_last = attempt == kMaxAttempts;
    may_give_up_ = !is_last;
    const bool is_new = writer_->segment().rows == 0;
    const Failure failure = Failure::of([&] {
      ByteChain chain;
      chain.push_back(head);
      chain.push_back(body);
      writer_->append(chain, chain.size());
      sync(*writer_);
    });
    const Segment segment = writer_->segment();
    if (!failure && is_whole(*pool_, segment)) return publish(segment);

    // If a copy failed or stalled, write the frame again in a new segment. On the last attempt a
    // record accepts fewer copies, since a commit is waiting for it; a checkpoint fails instead.
    writer_.reset();
    if (is_last && !failure && frame.kind == FrameKind::kRecord) return publish(segment);
    // Safe to delete: a new segment holds only this frame, which has not been acknowledged.
    if (is_new) remove_shards(*pool_, segment);
    if (is_last) failure ? failure.throw_if_failed() : throw Error(EIO, kMissedADisk);
  }
}

void Log::publish(const Segment& segment) {
  const MutexLock lock(mutex_);
  if (live_.empty() || live_.back().id != segment.id) live_.push_back(segment);
  Segment& known = live_.back();
  known.rows = segment.rows;
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    known.shards[i].digest = segment.shards[i].digest;
    known.shards[i].state = std::max(known.shards[i].state, segment.shards[i].state);
  }
}

Frame Log::next_frame(FrameKind kind, ByteView body) const {
  return {kind, epoch_, position(), body.size(), sha256(body), base_record_, schema_};
}

void Log::write_record(ByteView body) {
  const Frame frame = next_frame(FrameKind::kRecord, body);
  write_frame(frame, body);
  if (frame.follows_announcement()) pool_->set_last_commit({epoch_.id, frame.position().record});
  const MutexLock lock(mutex_);
  MENDFS_ASSERT(frame.after == position_);
  position_ = frame.position();
}

Position Log::append(ByteView body) {
  write_record(body);
  // A disk that has just left may later be opened on its own. Its history would take this record
  // for an unacknowledged one left by a crash, so add an empty record to show that it was not.
  const auto is_out = [](const DiskStatus& disk) { return disk.state != DiskState::kOnline; };
  if (std::exchange(generation_of_record_, pool_generation_) != pool_generation_ &&
      position().record > base_record_ + 1 && std::ranges::any_of(pool_->disks(), is_out)) {
    std::ignore = Failure::of([&] { write_record({}); });
  }
  return position();
}

Log::Checkpoint::Checkpoint(Log& log)
    : log_(log),
      first_record_(log.position().record),
      writer_(log.open_segment(SegmentKind::kCheckpoint)) {
  const MutexLock lock(log_.mutex_);
  MENDFS_ASSERT(!log_.unfinished_checkpoint_);
  log_.unfinished_checkpoint_ = writer_.segment().id;
}

Log::Checkpoint::~Checkpoint() {
  // Safe to delete: no mark refers to this checkpoint, and the previous one is still valid.
  if (!is_finished_) {
    std::ignore = Failure::of([&] {
      for (const Job& job : start_removing(*log_.pool_, writer_.segment())) {
        std::ignore = job.wait();
      }
    });
  }
  const MutexLock lock(log_.mutex_);
  log_.unfinished_checkpoint_.reset();
}

void Log::Checkpoint::store(const std::filesystem::path& image, const Position& position) {
  MENDFS_ASSERT(position.record >= first_record_);
  position_ = position;
  mark_ = copy_in(image, writer_);
  sync(writer_);
  if (!is_whole(*log_.pool_, writer_.segment())) throw Error(EIO, kMissedADisk);
  if (!read_image(*log_.pool_, writer_.segment(), mark_, [](ByteView) {})) {
    throw Error(EIO, "a new checkpoint did not read back as it was written");
  }
}

std::unique_ptr<Log::Checkpoint> Log::begin_checkpoint() {
  writer_.reset();
  return std::unique_ptr<Checkpoint>(new Checkpoint(*this));
}

std::vector<Segment> Log::finish_checkpoint(Checkpoint& checkpoint, bool keeps_obsolete) {
  const Segment& stored = checkpoint.writer_.segment();
  if (!is_whole(*pool_, stored)) throw Error(EIO, kMissedADisk);
  CheckpointMark mark = checkpoint.mark_;
  if (checkpoint.position_ != position()) mark.image_position = checkpoint.position_;
  const Bytes body = encode(mark);
  write_frame(
      next_frame(mark.image_position ? FrameKind::kEarlierCheckpoint : FrameKind::kCheckpoint,
                 body),
      body);
  checkpoint.is_finished_ = true;

  // The mark is durable on every copy, and its image includes all that the older segments hold.
  std::vector<Segment> obsolete;
  {
    const MutexLock lock(mutex_);
    for (Segment& segment : std::exchange(live_, {stored})) {
      const bool is_later =
          segment.id.epoch_id == epoch_.id && segment.id.number > stored.id.number;
      (is_later ? live_ : obsolete).push_back(std::move(segment));
    }
  }
  // An earlier epoch's segment may have copies on disks that were missing at the opening, and which
  // the caller therefore cannot know to delete.
  const auto is_inherited = [this](const Segment& segment) {
    return segment.id.epoch_id != epoch_.id;
  };
  if (keeps_obsolete || std::ranges::any_of(obsolete, is_inherited)) ++times_obsolete_kept_;
  pool_->events().post(kSpaceFreed);
  return keeps_obsolete ? std::vector<Segment>() : obsolete;
}

Position Log::position() const {
  const MutexLock lock(mutex_);
  return position_;
}

std::vector<Segment> Log::segments() const {
  const MutexLock lock(mutex_);
  return live_;
}

bool Log::uses(const SegmentId& id) const {
  const MutexLock lock(mutex_);
  return unfinished_checkpoint_ == id || std::ranges::count(live_, id, &Segment::id) > 0;
}

void Log::note_findings(SegmentId segment, const Findings& findings) {
  const MutexLock lock(mutex_);
  const auto found = std::ranges::find(live_, segment, &Segment::id);
  if (found == live_.end()) return;
  const auto set_state = [this](Shard& shard, ShardState state) {
    if (std::exchange(shard.state, state) != state) pool_->events().post(kFaultsChanged);
  };
  for (const ShardFault& fault : findings.faults) {
    set_state(found->shards.at(fault.shard), fault.state);
  }
  if (!findings.is_beyond_repair() || findings.interrupted) return;
  for (Shard& shard : found->shards) set_state(shard, std::max(shard.state, ShardState::kCorrupt));
}

bool Log::check_for_rollback() {
  bool any = false;
  for (const Segment& segment : segments()) {
    Findings findings;
    std::size_t copies = 0;
    for (std::size_t i = 0; i < segment.shards.size(); ++i) {
      if (segment.shards[i].disk == DiskId::kNone) continue;
      ++copies;
      if (!is_readable(pool_->state_of(segment.shards[i].disk))) continue;
      const auto size = [path = ShardName{segment.id, i}.path()](Disk& disk) {
        return disk.size_of(path).value_or(0);
      };
      std::ignore = Failure::of([&] {
        if (pool_->ask(segment.shards[i].disk, IoClass::kRead, size) >= segment.shard_bytes()) {
          return;
        }
        findings.faults.push_back({i, std::max(segment.shards[i].state, ShardState::kCorrupt)});
      });
    }
    if (!findings.faults.empty()) note_findings(segment.id, findings);
    // A checkpoint may have deleted the segment meanwhile.
    any |= findings.faults.size() == copies && uses(segment.id);
  }
  return any;
}

std::size_t Log::available_copies() const {
  const MutexLock lock(mutex_);
  if (live_.empty() || live_.front().id.kind != SegmentKind::kCheckpoint) return 0;
  std::size_t fewest = copies_;
  for (const Segment& segment : live_) fewest = std::min(fewest, intact_copies(*pool_, segment));
  return fewest;
}

bool Log::has_faulty_copy() const {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(live_, [this](const Segment& segment) {
    return std::ranges::any_of(segment.shards, [this](const Shard& shard) {
      return shard.state != ShardState::kIntact &&
             pool_->state_of(shard.disk) == DiskState::kOnline;
    });
  });
}

bool Log::needs_repair() const {
  // Even if the other copies are enough, as they may be after a change of layout.
  if (has_faulty_copy()) return true;
  // Called on every commit, so cache a negative answer until a disk or a copy changes.
  const std::uint64_t generation = pool_->generation();
  if (healthy_generation_ == generation && available_copies() >= copies_) return false;
  const Placement placement(*pool_);
  const std::vector<DiskId> best = placement.place_copies(copies_, 0);
  const bool needs_repair =
      available_copies() < best.size() ||
      std::ranges::any_of(
          segments(),
          [&](const Segment& segment) {
            return placement.count_domains(segment.disks()) < placement.count_domains(best);
          });
  if (!needs_repair) healthy_generation_ = generation;
  return needs_repair;
}

bool Log::is_short_of_space(const Placement& placement) const {
  const MutexLock lock(mutex_);
  return live_.empty() || std::ranges::any_of(live_.back().shards, [&](const Shard& shard) {
           return placement.is_full(shard.disk);
         });
}

bool Log::can_take_data() const {
  const Placement placement(*pool_, ReserveUse::kNone);
  return placement.width() >= copies_ && !is_short_of_space(placement);
}

std::uint64_t Log::record_bytes() const {
  const MutexLock lock(mutex_);
  std::uint64_t bytes = 0;
  for (const Segment& segment : live_) {
    if (segment.id.kind == SegmentKind::kLog) bytes += segment.shard_bytes();
  }
  return bytes;
}

bool Log::is_overgrown() const {
  const std::uint64_t bytes = record_bytes();
  {
    const MutexLock lock(mutex_);
    if (live_.size() > kMaxLogSegments) return true;
    if (live_.empty() || bytes <= live_.front().shard_bytes()) return false;
  }
  return bytes > std::min(kLogAllowanceBytes, Placement(*pool_).smallest_reserve() / 4);
}

}  // namespace mendfs::backend

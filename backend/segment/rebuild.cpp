#include "backend/segment/rebuild.h"

#include <algorithm>
#include <cstring>
#include <deque>

#include "backend/segment/checksum.h"
#include "backend/segment/shard_writer.h"

namespace mendfs::backend {
namespace {

constexpr std::size_t kPatchBlocks = 256;

/// Windows that are read at once. Each goes to the least busy recovery set, so where a shard has
/// several, they work side by side.
constexpr std::size_t kWindowsAhead = 4;

/// Copies the blocks that are intact in `from` and corrupt or absent in `to`, two files of one
/// shard. Covers kPatchBlocks blocks, from block `first`.
void fill_in(Disk& disk, const std::string& from, const std::string& to,
             const Checksummer& checksummer, std::uint64_t first) {
  const Blocks fresh(kPatchBlocks);
  const Blocks old(kPatchBlocks);
  const std::size_t fresh_count = disk.read(from, first, fresh, Access::kReadUncached);
  const std::size_t old_count = disk.read(to, first, old, Access::kReadUncached);
  std::vector<std::size_t> chosen;
  for (std::size_t i = 0; i < fresh_count; ++i) {
    const bool is_bad = i >= old_count || !checksummer.verify(old.at(i), first + i);
    if (is_bad && checksummer.verify(fresh.at(i), first + i)) chosen.push_back(i);
  }
  if (!chosen.empty()) disk.patch(to, first, fresh, chosen);
}

/// A rebuilt shard that is being written under its temporary name.
class StagedShard {
 public:
  StagedShard(const Pool& pool, const Segment& segment, const Move& move)
      : pool_(&pool),
        move_(move),
        name_(ShardName{segment.id, move.shard}.path()),
        staged_name_(name_ + std::string(kStagedSuffix)),
        blocks_(block_of_row(segment.rows)),
        expected_digest_(segment.shards[move.shard].digest),
        checksummer_(pool.identity(), {segment.id, move.shard}),
        writer_(pool, move.to, IoClass::kBackground, staged_name_) {
    writer_.write(0, make_header(pool.identity(), segment, move.shard));
  }

  void append(Rows rows, const Blocks& blocks, const std::vector<Loss>& losses) {
    for (std::uint64_t i = 0; i < rows.count; ++i) {
      const std::uint64_t row = rows.first + i;
      const bool lost = std::ranges::any_of(losses, [&](const Loss& loss) {
        return loss.lost.shards[move_.shard] && loss.rows.first <= row && row < loss.rows.end();
      });
      if (lost) {
        std::memset(blocks.at(i), 0, kBlockBytes);
        has_gaps_ = true;
      } else {
        digest_ += checksummer_.apply(blocks.at(i), block_of_row(row));
      }
    }
    writer_.write(block_of_row(rows.first), blocks);
  }

  [[nodiscard]] bool has_failed() const { return writer_.has_failed(); }
  void start_sync() { writer_.sync_and_close(); }

  /// Installs the shard if it passes its checks. `saw_everything` means no read was interrupted.
  Rebuilt finish(Failure failure, bool saw_everything) {
    if (const Failure& written = writer_.wait(); !failure) failure = written;
    if (!failure && has_gaps_ && !(move_.accept_gaps && saw_everything)) {
      failure = {ENODATA, "some of its blocks cannot be decoded from the available disks"};
    }
    if (!failure && !has_gaps_ && expected_digest_ && *expected_digest_ != digest_) {
      failure = {EBADMSG, "the result does not match the shard's digest"};
    }
    if (!failure) failure = Failure::of([&] { install(); });
    // Safe to delete: this rebuild made the staged file, and no record names it.
    std::ignore =
        Failure::of([&] { run([name = staged_name_](Disk& disk) { disk.remove(name); }); });
    return {failure, has_gaps_};
  }

 private:
  void run(std::function<void(Disk&)> work) const {
    pool_->submit(move_.to, IoClass::kBackground, std::move(work)).wait().throw_if_failed();
  }

  /// A block that could not be read, as through a bad cable, may still be intact on the disk. So a
  /// result with gaps never replaces a file: it only patches that file's bad blocks. A result
  /// without gaps has matched the digest, and so holds every committed block.
  void install() const {
    const auto exists = [name = name_](Disk& disk) { return disk.size_of(name).has_value(); };
    if (!has_gaps_ || !pool_->ask(move_.to, IoClass::kBackground, exists)) {
      return run([from = staged_name_, to = name_](Disk& disk) { disk.rename(from, to); });
    }
    for (std::uint64_t first = 0; first < blocks_; first += kPatchBlocks) {
      run([from = staged_name_, to = name_, checksummer = checksummer_, first](Disk& disk) {
        fill_in(disk, from, to, checksummer, first);
      });
    }
  }

  const Pool* pool_;
  Move move_;
  std::string name_;
  std::string staged_name_;
  std::uint64_t blocks_;
  std::optional<std::uint64_t> expected_digest_;
  Checksummer checksummer_;
  ShardWriter writer_;
  std::uint64_t digest_ = 0;
  bool has_gaps_ = false;
};

}  // namespace

RebuildReport rebuild(const Pool& pool, Segment segment, const std::vector<Move>& moves,
                      const RebuildObserver& observe, const RebuildOptions& options) {
  codec::Selection wanted;
  std::vector<StagedShard> staged;
  for (const Move& move : moves) {
    wanted.shards.set(move.shard);
    staged.emplace_back(pool, segment, move);
    // Read the old file even if it is recorded as missing: replacing it must lose no intact block.
    ShardState& state = segment.shards[move.shard].state;
    if (state == ShardState::kMissing) state = ShardState::kCorrupt;
  }

  const auto plan =
      segment.planner->plan(wanted, segment.available(pool, ShardState::kIntact) & options.sources);
  const std::size_t columns = moves.size() + (plan ? plan->reads.size() : segment.layout().k());
  const std::uint64_t height =
      std::clamp<std::uint64_t>(options.memory_bytes / (kWindowsAhead * columns * kBlockBytes), 1,
                                background_window_rows(segment));

  RebuildReport report{.bytes_read = std::vector<std::uint64_t>(segment.shards.size())};
  Failure failure;
  bool interrupted = false;
  codec::IndexSet reported = wanted.shards;
  std::deque<Window> ahead;
  std::uint64_t next_row = 0;
  for (Rows rows; rows.end() < segment.rows && !failure;) {
    // Read the first window alone, so that later ones skip the files that it finds missing.
    const std::size_t depth = next_row == 0 ? 1 : kWindowsAhead;
    while (ahead.size() < depth && next_row < segment.rows) {
      const Rows next{next_row, std::min(height, segment.rows - next_row)};
      ahead.emplace_back(pool, segment, next, IoClass::kBackground).prefer(options.sources);
      ahead.back().prefetch(wanted);
      next_row = next.end();
    }
    Window window = std::move(ahead.front());
    ahead.pop_front();
    rows = window.rows();
    const Window::Decoded decoded = window.decode(wanted);
    for (std::size_t i = 0; i < staged.size(); ++i) {
      staged[i].append(rows, decoded.outputs[i], decoded.losses);
    }
    for (const ShardFault& fault : window.faults()) {
      if (!reported[fault.shard]) report.faults.push_back(fault);
      reported.set(fault.shard);
      if (fault.state == ShardState::kMissing) segment.shards[fault.shard].state = fault.state;
    }
    for (std::size_t i = 0; i < segment.shards.size(); ++i) {
      report.bytes_read[i] += window.bytes_read_from(i);
    }
    interrupted |= window.was_interrupted();
    if (std::ranges::all_of(staged, &StagedShard::has_failed)) break;
    if (!observe(window)) failure = {ECANCELED, "the rebuild was stopped"};
  }

  if (!failure) std::ranges::for_each(staged, &StagedShard::start_sync);
  for (StagedShard& shard : staged) report.shards.push_back(shard.finish(failure, !interrupted));
  return report;
}

}  // namespace mendfs::backend

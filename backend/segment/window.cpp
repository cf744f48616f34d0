#include "backend/segment/window.h"

#include <algorithm>

#include "backend/segment/checksum.h"
#include "backend/segment/recovery_set.h"

namespace mendfs::backend {
namespace {

using codec::IndexSet;
using codec::indices_of;
using codec::Selection;

}  // namespace

std::uint64_t background_window_rows(const Segment& segment) {
  return std::min<std::uint64_t>(256, 4096 / segment.shards.size());
}

Window::Window(const Pool& pool, const Segment& segment, Rows rows, IoClass io_class)
    : pool_(&pool),
      segment_(&segment),
      rows_(rows),
      io_class_(io_class),
      readable_(segment.available(pool, ShardState::kMissing)),
      expected_(readable_),
      columns_(segment.shards.size()) {
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    if (segment.shards[i].state == ShardState::kMissing) expected_.reset(i);
  }
}

void Window::Column::verify(const Checksummer& checksummer, std::uint64_t first_block) {
  good.resize(blocks.count());
  for (std::size_t row = 0; row < blocks_read; ++row) {
    good[row] = checksummer.verify_and_decrypt(blocks.at(row), first_block + row);
    good_count += good[row] ? 1 : 0;
  }
  if (good_count < blocks.count()) verdict = ShardState::kCorrupt;
}

void Window::start(const IndexSet& shards) {
  const Access access = io_class_ == IoClass::kBackground ? Access::kReadUncached : Access::kRead;
  const std::uint64_t first = block_of_row(rows_.first);
  for (const std::size_t i : indices_of(shards & ~started_)) {
    started_.set(i);
    const ShardName name{segment_->id, i};
    const DiskId disk = segment_->shards[i].disk;
    const Checksummer checksummer(pool_->identity(), name);
    const auto column = std::make_shared<Column>(Column{Blocks(rows_.count)});
    std::string path = name.path();

    // Waking a disk's thread costs more than reading what is in memory already.
    if (access == Access::kRead && pool_->try_read_cached(disk, path, first, column->blocks)) {
      column->blocks_read = rows_.count;
      column->verify(checksummer, first);
      columns_[i] = column;
      bytes_read_ += rows_.count * kBlockBytes;
      continue;
    }
    auto read = [column, checksummer, path = std::move(path), first, access](Disk& on) {
      column->blocks_read = on.read(path, first, column->blocks, access);
      column->verify(checksummer, first);
    };
    readings_.push_back({i, column, pool_->submit(disk, io_class_, std::move(read)),
                         Clock::now() + hedge_delay(io_class_)});
    has_queued_ = true;
  }
}

void Window::finish(const Reading& reading) {
  const std::size_t i = reading.shard;
  const Failure failure = reading.job.wait();
  columns_[i] = failure ? std::make_shared<Column>() : reading.column;
  bytes_read_ += columns_[i]->blocks_read * kBlockBytes;
  if (!failure) return;
  const bool disk_is_there = is_readable(pool_->state_of(segment_->shards[i].disk));
  if (!disk_is_there || failure.code == ENODEV || is_local_shortage(failure.code)) {
    interrupted_ = true;
  } else {
    columns_[i]->verdict = failure.code == ENOENT ? ShardState::kMissing : ShardState::kCorrupt;
    columns_[i]->is_denied = failure.code == EACCES || failure.code == EPERM;
  }
}

IndexSet Window::finish_prompt_reads() {
  IndexSet late;
  for (Reading& reading : std::exchange(readings_, {})) {
    reading.job.wait_until(reading.late_at);
    if (reading.job.is_due()) {
      finish(reading);
    } else {
      late.set(reading.shard);
      readings_.push_back(std::move(reading));
    }
  }
  return late;
}

void Window::fetch(const IndexSet& shards) {
  start(shards);
  for (const Reading& reading : std::exchange(readings_, {})) finish(reading);
}

void Window::prefetch(const Selection& wanted) {
  start(choose_recovery_set(*pool_, *segment_, wanted, expected_, io_class_));
}

std::vector<Window::Band> Window::bands(const IndexSet& shards) const {
  IndexSet whole = shards;
  std::vector<std::size_t> patchy;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (!shards[i] || !columns_[i] || columns_[i]->good_count == rows_.count) continue;
    whole.reset(i);
    if (columns_[i]->good_count > 0) patchy.push_back(i);
  }
  if (patchy.empty()) return {{rows_, whole}};

  std::vector<Band> bands;
  for (std::uint64_t row = 0; row < rows_.count; ++row) {
    IndexSet good = whole;
    for (const std::size_t i : patchy) good[i] = columns_[i]->good[row];
    if (bands.empty() || bands.back().good != good) bands.push_back({{rows_.first + row, 0}, good});
    ++bands.back().rows.count;
  }
  return bands;
}

std::vector<Window::Step> Window::plan(const Selection& wanted, const IndexSet& shards) const {
  const codec::Planner& planner = *segment_->planner;
  std::vector<Step> steps;
  for (const auto& [rows, good] : bands(shards)) {
    const IndexSet already_read = good & started_;
    auto plan = planner.plan(wanted, good & (expected_ | started_), already_read);
    // A shard recorded as missing may still hold the rows from before its disk failed.
    if (!plan) plan = planner.plan(wanted, good, already_read);
    if (!plan) {
      const Selection derivable = planner.derivable(good);
      const Selection part{wanted.symbols & derivable.symbols, wanted.shards & derivable.shards};
      if (part != Selection{}) plan = planner.plan(part, good, already_read);
    }
    steps.push_back({rows, std::move(plan)});
  }
  return steps;
}

Window::Decoded Window::decode(const Selection& wanted) {
  if (started_.none()) prefetch(wanted);
  for (;;) {
    const IndexSet late = finish_prompt_reads();
    const std::vector<Step> steps = plan(wanted, readable_ & ~late);
    const auto falls_short = [&](const Step& step) {
      return !step.plan || step.plan->yields != wanted;
    };
    if (late.any() && std::ranges::any_of(steps, falls_short)) {
      // A late shard is needed, and any of them may answer next, so poll.
      readings_.front().job.wait_until(Clock::now() + std::chrono::milliseconds(10));
      continue;
    }
    IndexSet unread;
    for (const Step& step : steps) {
      if (!step.plan) continue;
      for (const std::size_t shard : step.plan->reads) unread[shard] = !started_[shard];
    }
    if (unread.none()) return carry_out(steps, wanted);
    // If no read has yielded a good block, choose a whole new recovery set by load.
    const auto is_of_use = [](const auto& column) { return column && column->good_count > 0; };
    const IndexSet fresh =
        late.any() || std::ranges::any_of(columns_, is_of_use)
            ? IndexSet()
            : choose_recovery_set(*pool_, *segment_, wanted, expected_ & ~started_, io_class_);
    start(fresh.any() ? fresh : unread);
  }
}

Window::Decoded Window::carry_out(const std::vector<Step>& steps, const Selection& wanted) const {
  const std::shared_ptr<const codec::Plan>& first = steps.front().plan;
  const bool is_uniform = steps.size() == 1 && first && first->yields == wanted;

  Decoded decoded;
  const std::vector<std::size_t> symbols = indices_of(wanted.symbols);
  const std::vector<std::size_t> shards = indices_of(wanted.shards);
  for (std::size_t i = 0; i < symbols.size() + shards.size(); ++i) {
    const auto input = is_uniform ? first->transform.repeated_input(i) : std::nullopt;
    // Output shards get new checksums in place, so one must not share a buffer with another output.
    const bool may_share = input && (shards.empty() || symbols.size() + shards.size() == 1);
    decoded.is_computed |= !may_share;
    decoded.outputs.push_back(may_share ? columns_[first->reads[*input]]->blocks
                                        : Blocks(rows_.count));
  }
  if (!decoded.is_computed) return decoded;

  for (const auto& [rows, plan] : steps) {
    const Selection yields = plan ? plan->yields : Selection{};
    if (yields != wanted) {
      decoded.losses.push_back(
          {rows, {wanted.symbols & ~yields.symbols, wanted.shards & ~yields.shards}});
    }
    if (!plan) continue;
    std::vector<Blocks> outputs;
    auto output = decoded.outputs.begin();
    for (const std::size_t symbol : symbols) {
      if (const Blocks& blocks = *output++; yields.symbols[symbol]) outputs.push_back(blocks);
    }
    for (const std::size_t shard : shards) {
      if (const Blocks& blocks = *output++; yields.shards[shard]) outputs.push_back(blocks);
    }
    apply(*plan, rows, outputs);
  }
  return decoded;
}

void Window::apply(const codec::Plan& plan, Rows rows, const std::vector<Blocks>& outputs) const {
  std::vector<const std::uint8_t*> in;
  in.reserve(plan.reads.size());
  for (const std::size_t shard : plan.reads) in.push_back(block(shard, rows.first));
  std::vector<std::uint8_t*> out;
  out.reserve(outputs.size());
  for (const Blocks& output : outputs) out.push_back(output.at(rows.first - rows_.first));
  plan.transform.apply(in, out, rows.count * kBlockBytes);
}

const std::uint8_t* Window::block(std::size_t shard, std::uint64_t row) const {
  return columns_[shard]->blocks.at(row - rows_.first);
}

std::vector<ShardFault> Window::faults() const {
  std::vector<ShardFault> faults;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    if (columns_[i] && columns_[i]->verdict != ShardState::kIntact) {
      faults.push_back({i, columns_[i]->verdict, columns_[i]->is_denied});
    }
  }
  return faults;
}

}  // namespace mendfs::backend

#include "backend/segment/window.h"

#include <algorithm>

#include "backend/segment/recovery_set.h"
#include "backend/segment/seal.h"

namespace mendfs::backend {
namespace {

using codec::IndexSet;
using codec::indices_of;
using codec::Selection;

bool is_copy(const codec::Plan& plan) {
  const codec::Transform& transform = plan.transform;
  return transform.inputs() == 1 && transform.outputs() == 1 && transform.coefficient(0, 0) == 1;
}

}  // namespace

std::uint64_t upkeep_window_rows(const Segment& segment) {
  return std::min<std::uint64_t>(256, 4096 / segment.shards.size());
}

Window::Window(const Pool& pool, const Segment& segment, Rows rows, Lane lane)
    : pool_(&pool),
      segment_(&segment),
      rows_(rows),
      lane_(lane),
      readable_(segment.at_hand(pool, ShardState::kMissing)),
      expected_(readable_),
      columns_(segment.shards.size()) {
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    if (segment.shards[i].state == ShardState::kMissing) expected_.reset(i);
  }
}

void Window::start(const IndexSet& shards) {
  const Access access = lane_ == Lane::kUpkeep ? Access::kReadUncached : Access::kRead;
  for (const std::size_t i : indices_of(shards & ~started_)) {
    const auto column = std::make_shared<Column>();
    auto read = [column, volume = pool_->volume(), name = ShardName{segment_->id, i}, rows = rows_,
                 access](Disk& disk) {
      const std::uint64_t first = block_of_row(rows.first);
      column->blocks = Blocks(rows.count);
      column->good.resize(rows.count);
      column->blocks_read = disk.read(name.path(), first, column->blocks, access);
      const Sealer sealer(volume, name);
      for (std::size_t row = 0; row < column->blocks_read; ++row) {
        column->good[row] = sealer.proves(column->blocks.at(row), first + row);
        column->good_count += column->good[row] ? 1 : 0;
      }
      if (column->good_count < rows.count) column->verdict = ShardState::kRotten;
    };
    readings_.push_back({i, column, pool_->submit(segment_->shards[i].disk, lane_, std::move(read)),
                         Clock::now() + patience_on(lane_)});
    started_.set(i);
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
    columns_[i]->verdict = failure.code == ENOENT ? ShardState::kMissing : ShardState::kRotten;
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
  start(choose_recovery_set(*pool_, *segment_, wanted, expected_, lane_));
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
    const IndexSet in_hand = good & started_;
    auto plan = planner.plan(wanted, good & (expected_ | started_), in_hand);
    // A shard that is down as missing may still hold the rows from before its disk failed.
    if (!plan) plan = planner.plan(wanted, good, in_hand);
    if (!plan) {
      const Selection derivable = planner.derivable(good);
      const Selection part{wanted.symbols & derivable.symbols, wanted.shards & derivable.shards};
      if (part != Selection{}) plan = planner.plan(part, good, in_hand);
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
      // There is no way round them all, and any of them may be the next to answer.
      readings_.front().job.wait_until(Clock::now() + std::chrono::milliseconds(10));
      continue;
    }
    IndexSet unread;
    for (const Step& step : steps) {
      if (!step.plan) continue;
      for (const std::size_t shard : step.plan->reads) unread[shard] = !started_[shard];
    }
    if (unread.none()) return carry_out(steps, wanted);
    start(unread);
  }
}

Window::Decoded Window::carry_out(const std::vector<Step>& steps, const Selection& wanted) const {
  const std::shared_ptr<const codec::Plan>& only = steps.front().plan;
  if (steps.size() == 1 && only && only->yields == wanted && is_copy(*only)) {
    return {{columns_[only->reads.front()]->blocks}, {}};
  }

  Decoded decoded;
  const std::vector<std::size_t> symbols = indices_of(wanted.symbols);
  const std::vector<std::size_t> shards = indices_of(wanted.shards);
  for (std::size_t i = 0; i < symbols.size() + shards.size(); ++i) {
    decoded.outputs.emplace_back(rows_.count);
  }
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
    if (columns_[i] && columns_[i]->verdict != ShardState::kSound) {
      faults.push_back({i, columns_[i]->verdict});
    }
  }
  return faults;
}

}  // namespace mendfs::backend

#include "fs/tasks/relocator.h"

#include <algorithm>

#include "backend/segment/read.h"
#include "fs/commit/write_plan.h"

namespace mendfs::fs {
namespace {

using meta::Extent;

/// Reading through a gap this short is cheaper than seeking past it.
constexpr std::uint64_t kBridgedGapBytes = 128 * kKiB;
constexpr std::uint64_t kLongestBridgedRead = 4 * kMiB;

/// What is left on each disk for the record of a move.
constexpr std::uint64_t kRecordBytes = 512 * kKiB;

class Loader {
 public:
  explicit Loader(Store& store) : store_(&store) {}

  /// `extents` ascend within one run.
  void load(std::span<const Extent> extents) {
    if (try_load(extents)) return;
    // The bad blocks may lie in a gap, or in only some of them.
    for (const Extent& extent : extents) {
      if (extents.size() == 1 || !try_load({&extent, 1})) unreadable.insert(extent.segment);
    }
  }

  std::vector<MovedExtent> moved_extents;
  std::set<std::uint64_t> unreadable;

 private:
  bool try_load(std::span<const Extent> extents) {
    const Extent& first = extents.front();
    if (!segment_ || segment_->id.number != first.segment) {
      segment_ = store_->find_segment(first.segment);
    }
    if (!segment_) return false;
    buffer_.resize(extents.back().skip + extents.back().length - first.skip);
    const backend::ReadOutcome outcome =
        backend::read_run(store_->pool(), *segment_, {first.run_row, first.run_rows}, first.skip,
                          buffer_, backend::IoClass::kBackground);
    if (!outcome.faults.empty()) store_->lock()->catalogue.note_faults(*segment_, outcome.faults);
    if (!outcome.complete) return false;
    for (const Extent& extent : extents) {
      moved_extents.push_back(
          {extent,
           {extent.start, ByteView(buffer_).subspan(extent.skip - first.skip, extent.length)}});
    }
    return true;
  }

  Store* store_;
  std::optional<backend::Segment> segment_;
  Bytes buffer_;
};

bool is_read_with(const Extent& first, const Extent& last, const Extent& next) {
  return next.shares_run_with(first) && next.skip <= last.skip + last.length + kBridgedGapBytes &&
         next.skip + next.length <= first.skip + kLongestBridgedRead;
}

}  // namespace

MoveBudget::MoveBudget(const Store& store, const State& state)
    : for_writers_(store.pool(), backend::ReserveUse::kNone),
      usual_(store.pool(), backend::ReserveUse::kHalf),
      last_resort_(store.pool(), backend::ReserveUse::kAll),
      buffered_bytes_(state.buffers.bytes()),
      buffer_limit_(store.options().buffer_bytes) {}

std::uint64_t MoveBudget::room(const backend::Placement& placement,
                               const codec::Planner& code) const {
  // Writers may be promised this much before the move is committed.
  const std::uint64_t promised = std::max(
      buffered_bytes_, std::min(capacity_for(for_writers_, code).free_bytes, buffer_limit_));
  return minus(capacity_for(placement, code).free_bytes, promised);
}

std::uint64_t MoveBudget::left_for(const codec::Planner& code) const {
  return static_cast<std::uint64_t>(static_cast<double>(room(usual_, code)) *
                                    std::max(0.0, 1 - share_claimed_.value_or(0)));
}

bool MoveBudget::claim(const codec::Planner& code, std::uint64_t bytes, double freed_bytes) {
  const bool grows = static_cast<double>(bytes) * code.layout().overhead() > freed_bytes;
  if (grows && bytes > capacity_for(for_writers_, code).free_bytes) return false;
  const std::uint64_t deepest =
      share_claimed_ ? 0 : minus(room(last_resort_, code), code.layout().k() * kRecordBytes);
  if (bytes > std::max(left_for(code), deepest)) return false;
  share_claimed_ = share_claimed_.value_or(0) +
                   static_cast<double>(bytes) / static_cast<double>(room(usual_, code) + 1);
  return true;
}

std::vector<Extent> each_byte_once(const std::vector<Extent>& extents, std::uint64_t budget) {
  std::vector<Extent> kept;
  for (const Extent& extent : extents) {
    std::uint64_t from = extent.start;
    if (!kept.empty() && kept.back().shares_run_with(extent)) {
      from += std::max(kept.back().skip + kept.back().length, extent.skip) - extent.skip;
    }
    if (budget == 0 || from >= extent.end()) continue;
    kept.push_back(extent.within(from, from + std::min(budget, extent.end() - from)));
    budget -= kept.back().length;
  }
  return kept;
}

std::set<std::uint64_t> move_extents(Store& store, std::vector<Extent> extents,
                                     const std::set<std::uint64_t>& leaving,
                                     PartialWrite partial_write, Verified verified) {
  std::ranges::sort(extents, {}, &Extent::place);
  Loader loader(store);
  if (verified == Verified::kNo) {
    const std::vector<std::uint64_t> damaged = store.lock()->segments.damaged();
    std::erase_if(extents, [&](const Extent& extent) {
      if (!std::ranges::binary_search(damaged, extent.segment)) return false;
      loader.unreadable.insert(extent.segment);
      return true;
    });
  }
  for (auto first = extents.begin(); first != extents.end();) {
    auto end = std::next(first);
    while (end != extents.end() && is_read_with(*first, *std::prev(end), *end)) ++end;
    loader.load({std::exchange(first, end), end});
  }
  std::ranges::sort(loader.moved_extents, {}, [](const MovedExtent& item) {
    return std::pair(item.extent.inode, item.extent.start);
  });
  store.committer().relocate(loader.moved_extents, leaving,
                             partial_write == PartialWrite::kAllowed);
  return std::move(loader.unreadable);
}

bool evacuate(Store& store, std::uint64_t number, const Progress& progress, Verified verified) {
  while (store.find_segment(number)) {
    const std::vector<Extent> extents = store.lock()->extents.in_segment(number, kMoveExtents);
    if (!progress(0, 0) || !move_extents(store, each_byte_once(extents, kMoveBytes), {number},
                                         PartialWrite::kRefused, verified)
                                .empty()) {
      return false;
    }
  }
  return true;
}

}  // namespace mendfs::fs

#include "backend/segment/placement.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace mendfs::backend {
namespace {

constexpr std::uint64_t kMaxSegmentRows = 64 * kMiB / kBlockBytes;
constexpr std::uint64_t kMinSegmentRows = 256;

std::uint64_t minus(std::uint64_t a, std::uint64_t b) { return a > b ? a - b : 0; }

/// The largest x such that disks of these sizes can hold x bytes of each of n shards, no disk
/// having two shards of one segment. A disk larger than x can give only x.
std::uint64_t bytes_per_shard(std::vector<std::uint64_t> sizes, std::size_t n) {
  std::ranges::sort(sizes);
  std::uint64_t sum = std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0});
  if (n == 0 || sizes.size() < n) return 0;
  for (; sizes.back() > sum / n && n > 1; --n) {
    sum -= sizes.back();
    sizes.pop_back();
  }
  return sum / n;
}

}  // namespace

std::uint64_t Placement::Candidate::room() const { return minus(free_bytes, reserve_bytes / 2); }

Placement::Placement(std::vector<DiskStatus> disks) {
  struct Device {
    std::uint64_t sharers = 0;
    std::uint64_t free_bytes = UINT64_MAX;
  };
  std::map<std::uint64_t, Device> devices;
  for (const DiskStatus& disk : disks) {
    if (!disk.takes_shards()) continue;
    Device& device = devices[disk.space.device];
    ++device.sharers;
    device.free_bytes = std::min(device.free_bytes, disk.space.free_bytes);
  }
  for (DiskStatus& disk : disks) {
    Candidate& candidate = disks_.emplace_back(Candidate{std::move(disk)});
    if (!candidate.status.takes_shards()) continue;
    const Device& device = devices[candidate.status.space.device];
    candidate.total_bytes = candidate.status.space.total_bytes / device.sharers;
    candidate.free_bytes = candidate.status.refuses_space ? 0 : device.free_bytes / device.sharers;
    candidate.reserve_bytes = std::clamp(candidate.total_bytes / 50, 4 * kMiB, 2 * kGiB);
  }
}

std::vector<const Placement::Candidate*> Placement::ranked(std::uint64_t turn) const {
  std::vector<const Candidate*> ranked;
  for (std::size_t i = 0; i < disks_.size(); ++i) {
    const Candidate& disk = disks_[(i + turn) % disks_.size()];
    if (disk.status.takes_shards()) ranked.push_back(&disk);
  }
  std::ranges::stable_sort(ranked, std::greater(), &Candidate::free_bytes);
  return ranked;
}

std::vector<const Placement::Candidate*> Placement::arrange(std::vector<const Candidate*> chosen,
                                                            std::size_t n) const {
  for (const Candidate& disk : disks_) {
    if (disk.status.state != DiskState::kOnline && !disk.status.member.replaced_by) {
      chosen.push_back(&disk);
    }
  }
  if (chosen.size() < n) return {};
  chosen.resize(n);

  std::vector<const Candidate*> placed(n);
  std::vector<const Candidate*> others;
  for (const Candidate* disk : chosen) {
    const std::size_t slot = disk->status.member.slot;
    if (slot < n && placed[slot] == nullptr) {
      placed[slot] = disk;
    } else {
      others.push_back(disk);
    }
  }
  for (const Candidate* disk : others) *std::ranges::find(placed, nullptr) = disk;
  return placed;
}

std::vector<DiskId> Placement::place(std::size_t n, std::uint64_t turn) const {
  std::vector<const Candidate*> roomy = ranked(turn);
  std::erase_if(roomy, [](const Candidate* disk) { return disk->room() == 0; });
  std::vector<DiskId> placed;
  for (const Candidate* disk : arrange(roomy, n)) placed.push_back(disk->status.member.id);
  if (placed.empty()) {
    throw Error(ENOSPC,
                "too few disks have room; free some, or delete the files that were written last");
  }
  return placed;
}

codec::IndexSet Placement::writable_shards(std::size_t n) const {
  const std::vector<const Candidate*> placed = arrange(ranked(0), n);
  codec::IndexSet writable;
  for (std::size_t i = 0; i < placed.size(); ++i) writable[i] = placed[i]->status.takes_shards();
  return writable;
}

std::vector<DiskId> Placement::place_copies(std::size_t count, std::uint64_t turn) const {
  std::vector<DiskId> placed;
  for (const Candidate* disk : ranked(turn)) {
    if (placed.size() < count && !disk->status.refuses_space) {
      placed.push_back(disk->status.member.id);
    }
  }
  return placed;
}

std::optional<DiskId> Placement::spare_for(const Segment& segment) const {
  const auto holds_a_shard = [&](DiskId id) {
    return std::ranges::find(segment.shards, id, &Shard::disk) != segment.shards.end();
  };
  const auto is_promised_one = [&](DiskId id) {
    return std::ranges::any_of(disks_, [&](const Candidate& disk) {
      return disk.status.member.replaced_by == id && holds_a_shard(disk.status.member.id);
    });
  };
  for (const Candidate* disk : ranked(segment.id.number)) {
    const DiskId id = disk->status.member.id;
    if (disk->free_bytes >= disk->reserve_bytes + segment.shard_bytes() && !holds_a_shard(id) &&
        !is_promised_one(id)) {
      return id;
    }
  }
  return std::nullopt;
}

bool Placement::can_stage(DiskId id, const Segment& segment) const {
  return std::ranges::any_of(disks_, [&](const Candidate& disk) {
    return disk.status.member.id == id && !disk.status.refuses_space &&
           disk.status.space.free_bytes >= segment.shard_bytes();
  });
}

std::uint64_t Placement::segment_rows(const std::vector<DiskId>& disks) const {
  std::uint64_t rows = kMaxSegmentRows;
  for (const Candidate& disk : disks_) {
    if (!disk.status.takes_shards() || std::ranges::count(disks, disk.status.member.id) == 0) {
      continue;
    }
    // Disks fill unevenly by up to one shard, and a shard is rebuilt beside itself. Half of the
    // reserve must cover either.
    rows = std::min(rows, std::min(disk.total_bytes / 128, disk.room()) / kBlockBytes);
  }
  return std::max(rows, kMinSegmentRows);
}

bool Placement::is_full(DiskId id) const {
  return std::ranges::any_of(disks_, [&](const Candidate& disk) {
    return disk.status.member.id == id && disk.status.takes_shards() && disk.room() == 0;
  });
}

std::uint64_t Placement::smallest_reserve() const {
  std::uint64_t smallest = UINT64_MAX;
  for (const Candidate* disk : ranked(0)) smallest = std::min(smallest, disk->reserve_bytes);
  return smallest;
}

Capacity Placement::capacity(const codec::Layout& layout) const {
  std::vector<std::uint64_t> totals;
  std::vector<std::uint64_t> frees;
  for (const Candidate* disk : ranked(0)) {
    totals.push_back(minus(disk->total_bytes, disk->reserve_bytes));
    frees.push_back(minus(disk->free_bytes, disk->reserve_bytes));
  }
  const std::size_t written = std::min(layout.n(), totals.size());
  const auto data_bytes = [&](const std::vector<std::uint64_t>& sizes) {
    return bytes_per_shard(sizes, written) / kBlockBytes * kPayloadBytes * layout.k();
  };
  return {data_bytes(totals), data_bytes(frees)};
}

}  // namespace mendfs::backend

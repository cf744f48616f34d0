#include "backend/segment/placement.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace mendfs::backend {
namespace {

constexpr std::uint64_t kMaxSegmentRows = 64 * kMiB / kBlockBytes;
constexpr std::uint64_t kMinSegmentRows = 256;
constexpr std::uint64_t kSliverBytes = 256 * kKiB;
constexpr std::uint64_t kFilesForMetadata = 4;

/// Disks fill unevenly by up to one shard, a shard is rebuilt beside itself, and the cleaner copies
/// a segment before it frees it. Half of the reserve must cover any of these.
std::uint64_t full_segment_rows(std::uint64_t disk_bytes) {
  return std::clamp(disk_bytes / 128 / kBlockBytes, kMinSegmentRows, kMaxSegmentRows);
}

bool is_far_from_full(const DiskStatus& disk) { return disk.space.free_bytes > 8 * kGiB; }

/// Whether a new log segment could be begun on it, if need be in place of its ballast.
bool has_room_for_metadata(const DiskStatus& disk) {
  return !disk.refuses_space &&
         (disk.ballast_bytes > 0 ||
          (disk.space.free_bytes >= 4 * kBlockBytes && disk.space.free_files > 0));
}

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

/// The data that disks of these sizes hold. If they are fewer than the shards, the rest are owed.
std::uint64_t data_bytes(const std::vector<std::uint64_t>& sizes, const codec::Layout& layout) {
  return bytes_per_shard(sizes, std::min(layout.n(), sizes.size())) / kBlockBytes * kPayloadBytes *
         layout.k();
}

}  // namespace

Placement::Placement(std::vector<DiskStatus> disks, Dip dip) {
  struct Device {
    std::uint64_t sharers = 0;
    std::uint64_t free_bytes = UINT64_MAX;
    std::uint64_t free_files = UINT64_MAX;
  };
  std::map<std::uint64_t, Device> devices;
  for (const DiskStatus& disk : disks) {
    if (!disk.takes_shards()) continue;
    Device& device = devices[disk.space.device];
    ++device.sharers;
    device.free_bytes = std::min(device.free_bytes, disk.space.free_bytes);
    device.free_files = std::min(device.free_files, disk.space.free_files);
  }
  for (DiskStatus& disk : disks) {
    Candidate& candidate = disks_.emplace_back(Candidate{std::move(disk)});
    if (!candidate.status.takes_shards()) continue;
    const Device& device = devices[candidate.status.space.device];
    candidate.total_bytes = candidate.status.space.total_bytes / device.sharers;
    // Each file that the disk can still make holds one shard.
    const std::uint64_t shards = minus(device.free_files / device.sharers, kFilesForMetadata);
    const std::uint64_t shard_bytes = full_segment_rows(candidate.total_bytes) * kBlockBytes;
    candidate.free_bytes = candidate.status.refuses_space ? 0 : device.free_bytes / device.sharers;
    if (shards < divide_up(candidate.free_bytes, shard_bytes)) {
      candidate.free_bytes = shards * shard_bytes;
    }
    candidate.reserve_bytes = std::clamp(candidate.total_bytes / 50, 4 * kMiB, 2 * kGiB);
    const std::uint64_t kept =
        candidate.status.held_back_bytes + candidate.reserve_bytes / (dip == Dip::kHalf ? 2 : 1);
    candidate.kept_bytes = dip == Dip::kAll ? kSliverBytes : kept;
  }
}

const Placement::Candidate* Placement::find(DiskId id) const {
  const auto found =
      std::ranges::find(disks_, id, [](const Candidate& disk) { return disk.status.member.id; });
  return found != disks_.end() && found->status.takes_shards() ? &*found : nullptr;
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
    if (placed.size() < count && has_room_for_metadata(disk->status)) {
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
    const DiskStatus& status = disk.status;
    return status.member.id == id && !status.refuses_space && status.space.free_files > 0 &&
           status.space.free_bytes >= segment.shard_bytes();
  });
}

std::uint64_t Placement::segment_rows(const std::vector<DiskId>& disks) const {
  std::uint64_t rows = kMaxSegmentRows;
  for (const DiskId id : disks) {
    if (const Candidate* disk = find(id)) {
      rows = std::min({rows, full_segment_rows(disk->total_bytes), disk->room() / kBlockBytes});
    }
  }
  return std::max(rows, kMinSegmentRows);
}

bool Placement::is_full(DiskId id) const { return find(id) != nullptr && room_on(id) == 0; }

std::uint64_t Placement::room_on(DiskId id) const {
  const Candidate* disk = find(id);
  return disk != nullptr ? disk->room() : 0;
}

bool Placement::is_roomy() const {
  return std::ranges::all_of(ranked(0),
                             [](const Candidate* disk) { return is_far_from_full(disk->status); });
}

std::uint64_t Placement::ballast_cover(const codec::Layout& layout) const {
  std::vector<std::uint64_t> sizes;
  for (const Candidate* disk : ranked(0)) {
    sizes.push_back(minus(disk->status.ballast_bytes, kSliverBytes));
  }
  return data_bytes(sizes, layout);
}

// A disk that is far from full needs only enough to record deletions.
std::uint64_t Placement::ballast_for(DiskId id) const {
  const Candidate* disk = find(id);
  if (disk == nullptr) return 0;
  const std::uint64_t bytes = std::clamp(
      is_far_from_full(disk->status) ? 0 : disk->total_bytes / 256, kSliverBytes, 32 * kMiB);
  return disk->room() > bytes ? bytes : 0;
}

std::uint64_t Placement::smallest_reserve() const {
  std::uint64_t smallest = UINT64_MAX;
  for (const Candidate* disk : ranked(0)) smallest = std::min(smallest, disk->reserve_bytes);
  return smallest;
}

Capacity Placement::capacity(const codec::Layout& layout) const {
  std::vector<std::uint64_t> totals;
  std::vector<std::uint64_t> frees;
  std::vector<std::uint64_t> overdrafts;
  for (const Candidate* disk : ranked(0)) {
    totals.push_back(minus(disk->total_bytes, disk->reserve_bytes));
    frees.push_back(disk->room());
    overdrafts.push_back(minus(disk->kept_bytes, disk->free_bytes));
  }
  const std::size_t written = std::min(layout.n(), totals.size());
  std::ranges::sort(overdrafts);
  return {data_bytes(totals, layout), data_bytes(frees, layout),
          written == 0 ? 0 : overdrafts[written - 1] * layout.k()};
}

}  // namespace mendfs::backend

// How much the disks hold. Which of them get which shards is in placement.cpp.

#include <algorithm>
#include <map>
#include <numeric>

#include "backend/segment/domains.h"
#include "backend/segment/placement.h"

namespace mendfs::backend {
namespace {

constexpr std::uint64_t kMaxSegmentRows = 64 * kMiB / kBlockBytes;
constexpr std::uint64_t kMinSegmentRows = 256;
constexpr std::uint64_t kLogHeadroomBytes = 256 * kKiB;
constexpr std::uint64_t kFilesForMetadata = 4;
/// Object stores claim any size, and sums must not overflow.
constexpr std::uint64_t kLargestDiskBytes = std::uint64_t{1} << 50;

/// Disks fill unevenly by up to one shard, a rebuild needs a second copy of a shard, and garbage
/// collection copies a segment before freeing it. Half of the reserve must cover any one of these.
std::uint64_t full_segment_rows(std::uint64_t disk_bytes) {
  return std::clamp(disk_bytes / 128 / kBlockBytes, kMinSegmentRows, kMaxSegmentRows);
}

bool is_far_from_full(const DiskStatus& disk) { return disk.space.free_bytes > 8 * kGiB; }

std::uint64_t data_bytes(const Shares& shares, const codec::Layout& layout) {
  return shares.shard_bytes / kBlockBytes * kPayloadBytes * layout.k();
}

std::uint64_t unused_bytes(std::span<const Bin> bins, const Shares& shares) {
  std::uint64_t unused = 0;
  for (std::size_t i = 0; i < bins.size(); ++i) unused += minus(bins[i].bytes, shares.of_bin[i]);
  return unused;
}

}  // namespace

std::uint64_t Placement::Candidate::ballast_allowance() const {
  return minus(status.ballast_bytes, kLogHeadroomBytes);
}

void Placement::measure_disks(ReserveUse reserve_use) {
  struct Device {
    std::uint64_t sharers = 0;
    std::uint64_t free_bytes = kLargestDiskBytes;
    std::uint64_t free_files = UINT64_MAX;
  };
  std::map<std::uint64_t, Device> devices;
  for (const Candidate* disk : writable_disks()) {
    const Space& space = disk->status.space;
    Device& device = devices[space.device];
    ++device.sharers;
    device.free_bytes = std::min(device.free_bytes, space.free_bytes);
    device.free_files = std::min(device.free_files, space.free_files);
  }

  for (Candidate& disk : disks_) {
    if (!disk.status.takes_shards()) continue;
    const Device& device = devices[disk.status.space.device];
    disk.total_bytes = std::min(disk.status.space.total_bytes, kLargestDiskBytes) / device.sharers;
    // Free inodes limit the space too, since each shard needs a file.
    const std::uint64_t shards = minus(device.free_files / device.sharers, kFilesForMetadata);
    const std::uint64_t shard_bytes = full_segment_rows(disk.total_bytes) * kBlockBytes;
    disk.free_bytes = disk.status.refuses_space ? 0 : device.free_bytes / device.sharers;
    if (shards < divide_up(disk.free_bytes, shard_bytes)) disk.free_bytes = shards * shard_bytes;

    disk.reserve_bytes = std::clamp(disk.total_bytes / 50, 4 * kMiB, 2 * kGiB);
    const std::uint64_t quarters_kept = reserve_use == ReserveUse::kHalf      ? 2
                                        : reserve_use == ReserveUse::kQuarter ? 3
                                                                              : 4;
    const std::uint64_t kept =
        disk.status.checkpoint_reserve_bytes + disk.reserve_bytes * quarters_kept / 4;
    disk.kept_bytes = reserve_use == ReserveUse::kAll ? kLogHeadroomBytes : kept;
  }
}

void Placement::anticipate(DiskId id, std::int64_t bytes) {
  const auto disk = std::ranges::find(disks_, id, &Candidate::id);
  if (disk == disks_.end()) return;
  disk->free_bytes = std::max<std::int64_t>(static_cast<std::int64_t>(disk->free_bytes) - bytes, 0);
}

// With fewer disks than shards, the extra shards stay unwritten and take no space.
Shares Placement::shares(const codec::Layout& layout, Measure measure) const {
  const std::vector<Bin> bins = bins_of(writable_disks(), measure);
  if (keeps_groups_together(layout)) return share_out_by_group(layout, bins);
  return share_out(bins, survivable_limits(bins, layout), std::min(layout.n(), bins.size()));
}

Capacity Placement::capacity(const codec::Layout& layout) const {
  std::vector<std::uint64_t> deficits;
  for (const Candidate* disk : writable_disks()) {
    deficits.push_back(minus(disk->kept_bytes, disk->free_bytes));
  }
  const std::size_t written = std::min(layout.n(), deficits.size());
  std::ranges::sort(deficits);
  return {data_bytes(shares(layout, &Candidate::usable_bytes), layout),
          data_bytes(shares(layout, &Candidate::available_bytes), layout),
          written == 0 ? 0 : deficits[written - 1] * layout.k()};
}

Stranded Placement::stranded(const codec::Layout& layout) const {
  const std::vector<Bin> sizes = bins_of(writable_disks(), &Candidate::usable_bytes);
  const std::uint64_t now = unused_bytes(bins_of(writable_disks(), &Candidate::available_bytes),
                                         shares(layout, &Candidate::available_bytes));
  const std::uint64_t if_empty =
      std::min(now, unused_bytes(sizes, shares(layout, &Candidate::usable_bytes)));
  const std::uint64_t by_size = std::min(
      if_empty,
      unused_bytes(sizes, share_out(sizes, no_limits(sizes), std::min(layout.n(), sizes.size()))));
  return {by_size, if_empty - by_size, now - if_empty};
}

bool Placement::can_stage(DiskId id, const Segment& segment) const {
  return std::ranges::any_of(disks_, [&](const Candidate& disk) {
    const DiskStatus& status = disk.status;
    return disk.id() == id && !status.refuses_space && status.space.free_files > 0 &&
           status.space.free_bytes >= segment.shard_bytes();
  });
}

std::uint64_t Placement::segment_rows(const std::vector<DiskId>& disks) const {
  std::uint64_t rows = kMaxSegmentRows;
  for (const DiskId id : disks) {
    if (const Candidate* disk = find(id)) {
      rows = std::min(
          {rows, full_segment_rows(disk->total_bytes), disk->available_bytes() / kBlockBytes});
    }
  }
  return std::max(rows, kMinSegmentRows);
}

bool Placement::is_full(DiskId id) const { return find(id) != nullptr && available_on(id) == 0; }

std::uint64_t Placement::available_on(DiskId id) const {
  const Candidate* disk = find(id);
  return disk != nullptr ? disk->available_bytes() : 0;
}

bool Placement::has_ample_space() const {
  return std::ranges::all_of(writable_disks(),
                             [](const Candidate* disk) { return is_far_from_full(disk->status); });
}

std::uint64_t Placement::ballast_cover(const codec::Layout& layout) const {
  return data_bytes(shares(layout, &Candidate::ballast_allowance), layout);
}

// A disk that is far from full needs only enough to record deletions.
std::uint64_t Placement::ballast_for(DiskId id) const {
  const Candidate* disk = find(id);
  if (disk == nullptr) return 0;
  const std::uint64_t bytes = std::clamp(
      is_far_from_full(disk->status) ? 0 : disk->total_bytes / 256, kLogHeadroomBytes, 32 * kMiB);
  return disk->available_bytes() > bytes ? bytes : 0;
}

std::uint64_t Placement::smallest_reserve() const {
  std::uint64_t smallest = UINT64_MAX;
  for (const Candidate* disk : writable_disks()) smallest = std::min(smallest, disk->reserve_bytes);
  return smallest;
}

}  // namespace mendfs::backend

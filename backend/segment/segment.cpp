#include "backend/segment/segment.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "backend/disk/pool.h"

namespace mendfs::backend {
namespace {

constexpr std::string_view kLogPrefix = "log-";
constexpr std::string_view kCheckpointPrefix = "checkpoint-";

/// Takes a number, and the one character after it, off the front of `text`. Zero if there is none.
std::uint64_t take_number(std::string_view& text, int base) {
  std::uint64_t value = 0;
  const char* const end = std::from_chars(text.begin(), text.end(), value, base).ptr;
  text.remove_prefix(std::min<std::size_t>(end - text.begin() + 1, text.size()));
  return value;
}

Job submit_removal(const Pool& pool, const Segment& segment, std::size_t index, IoClass io_class,
                   std::uint64_t most_bytes) {
  return pool.submit(segment.shards[index].disk, io_class,
                     [path = ShardName{segment.id, index}.path(), most_bytes](Disk& disk) {
                       disk.remove(path, most_bytes);
                     });
}

}  // namespace

std::string_view name_of(ShardState state) {
  switch (state) {
    case ShardState::kIntact:
      return "sound";
    case ShardState::kCorrupt:
      return "rotten";
    case ShardState::kMissing:
      return "missing";
    case ShardState::kWrong:
      break;
  }
  return "wrong";
}

bool CodeOrder::operator()(const Code& a, const Code& b) const {
  if (a == b) return false;
  const codec::Layout& x = a->layout();
  const codec::Layout& y = b->layout();
  return x.spec() != y.spec() ? x.spec() < y.spec()
                              : std::ranges::lexicographical_compare(x.generator(), y.generator());
}

std::vector<DiskId> Segment::disks() const {
  std::vector<DiskId> all;
  all.reserve(shards.size());
  for (const Shard& shard : shards) all.push_back(shard.disk);
  return all;
}

codec::IndexSet Segment::available(const Pool& pool, ShardState worst) const {
  codec::IndexSet set;
  for (std::size_t i = 0; i < shards.size(); ++i) {
    set[i] = shards[i].state <= worst && is_readable(pool.state_of(shards[i].disk));
  }
  return set;
}

void remove_shards(const Pool& pool, const Segment& segment, const codec::IndexSet& shards,
                   std::uint64_t most_bytes) {
  std::vector<Job> jobs;
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    if (!shards[i]) continue;
    const Job job = submit_removal(pool, segment, i, IoClass::kWrite, most_bytes);
    if (!pool.is_stalled(segment.shards[i].disk)) jobs.push_back(job);
  }
  for (const Job& job : jobs) std::ignore = job.wait();
}

std::vector<Job> start_removing(const Pool& pool, const Segment& segment,
                                std::uint64_t most_bytes) {
  std::vector<Job> jobs;
  jobs.reserve(segment.shards.size());
  for (std::size_t i = 0; i < segment.shards.size(); ++i) {
    jobs.push_back(submit_removal(pool, segment, i, IoClass::kBackground, most_bytes));
  }
  return jobs;
}

CellRange locate(const Segment& segment, Rows run, std::uint64_t offset, std::uint64_t length) {
  const bool overflows = std::max(run.count, segment.cell_rows) > UINT64_MAX / segment.row_bytes();
  if (overflows || offset >= run.count * segment.row_bytes() || segment.cell_rows == 0) {
    throw Error(EIO, "an extent lies outside its run; run `mendfs fsck`");
  }
  const std::uint64_t full_stripe_bytes = segment.cell_rows * segment.row_bytes();
  const std::uint64_t rows_before = offset / full_stripe_bytes * segment.cell_rows;
  const std::uint64_t cell_bytes =
      std::min(segment.cell_rows, run.count - rows_before) * kPayloadBytes;
  const std::uint64_t in_stripe = offset % full_stripe_bytes;
  const std::uint64_t in_cell = in_stripe % cell_bytes;

  CellRange range;
  range.symbol = in_stripe / cell_bytes;
  range.skip = in_cell % kPayloadBytes;
  range.length = std::min(length, cell_bytes - in_cell);
  range.rows = {run.first + rows_before + in_cell / kPayloadBytes,
                divide_up(range.skip + range.length, kPayloadBytes)};
  return range;
}

std::string ShardName::path() const {
  const std::string name =
      fmt::format("{:08}-{:016x}.{:03}", segment.number, segment.epoch_id, index);
  if (segment.kind == SegmentKind::kData) {
    // Neighbours share a folder, so a small volume has few; a large one spreads over all 256.
    return fmt::format("{}/{:02x}/{}", kDataFolder, segment.number / 64 % 256, name);
  }
  return fmt::format("{}/{}{}", kLogFolder,
                     segment.kind == SegmentKind::kLog ? kLogPrefix : kCheckpointPrefix, name);
}

std::optional<ShardName> ShardName::parse(std::string_view path) {
  std::string_view rest = path.substr(path.rfind('/') + 1);
  ShardName name;
  if (rest.starts_with(kLogPrefix)) {
    name.segment.kind = SegmentKind::kLog;
    rest.remove_prefix(kLogPrefix.size());
  } else if (rest.starts_with(kCheckpointPrefix)) {
    name.segment.kind = SegmentKind::kCheckpoint;
    rest.remove_prefix(kCheckpointPrefix.size());
  }
  name.segment.number = take_number(rest, 10);
  name.segment.epoch_id = take_number(rest, 16);
  name.index = take_number(rest, 10);
  if (name.index >= codec::kMaxShards || name.path() != path) return std::nullopt;
  return name;
}

std::vector<ShardName> shards_in(Directory& disk, const std::string& folder) {
  std::vector<ShardName> names;
  for (std::string file : disk.list(folder)) {
    if (const auto name = ShardName::parse(file.insert(0, folder + "/"))) names.push_back(*name);
  }
  return names;
}

std::vector<ShardName> data_shards_on(Directory& disk, std::size_t limit) {
  std::vector<ShardName> names;
  for (std::string folder : disk.list(kDataFolder)) {
    if (names.size() >= limit) break;
    std::ranges::copy(shards_in(disk, folder.insert(0, std::string(kDataFolder) + "/")),
                      std::back_inserter(names));
  }
  return names;
}

}  // namespace mendfs::backend

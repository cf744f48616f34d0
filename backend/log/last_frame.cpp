#include "backend/log/last_frame.h"

#include <algorithm>

#include "backend/disk/pool.h"
#include "backend/segment/checksum.h"

namespace mendfs::backend {
namespace {

Blocks blocks_of(const LastFrame& last, const Checksummer& checksummer) {
  const Blocks blocks(last.rows().count);
  std::ranges::fill(blocks.bytes(), 0);
  for (std::size_t i = 0; i < blocks.count(); ++i) {
    const ByteView rest = ByteView(last.bytes).subspan(i * kPayloadBytes);
    std::copy_n(rest.data(), std::min(rest.size(), kPayloadBytes), blocks.at(i));
    checksummer.apply(blocks.at(i), block_of_row(last.rows().first + i));
  }
  return blocks;
}

/// Writes only the blocks that differ, since a power cut could tear one that is intact. A place
/// only ever holds one content, so no nonce is used for two.
void complete_copy(Disk& disk, const std::string& path, std::uint64_t first, const Blocks& wanted) {
  const Blocks found(wanted.count());
  const std::size_t count = disk.read(path, first, found, Access::kReadUncached);
  std::vector<std::size_t> lacking;
  for (std::size_t i = 0; i < wanted.count(); ++i) {
    if (i >= count || !std::equal(wanted.at(i), wanted.at(i + 1), found.at(i))) {
      lacking.push_back(i);
    }
  }
  disk.patch(path, first, wanted, lacking);
  disk.sync_name(path);
}

}  // namespace

bool complete_copies(const Pool& pool, const LastFrame& last, std::size_t copies) {
  const Segment& segment = last.segment;
  const bool is_first = segment.rows == 0;
  const std::vector<std::size_t> present =
      codec::indices_of(segment.available(pool, ShardState::kIntact));
  // A segment's first frame may have been cut off before all the files were made.
  if (present.size() < (is_first ? copies : 1)) return false;

  std::vector<Job> jobs;
  for (const std::size_t index : present) {
    const ShardName name{segment.id, index};
    const auto complete = [name, segment, is_first, identity = pool.identity(),
                           blocks = blocks_of(last, {pool.identity(), name})](Disk& disk) {
      if (is_first && !holds_intact_shard(disk, identity, segment, name.index)) {
        throw Error(EIO, "its header is torn");
      }
      complete_copy(disk, name.path(), block_of_row(segment.rows), blocks);
    };
    jobs.push_back(pool.submit(segment.shards[index].disk, IoClass::kWrite, complete));
  }
  return std::ranges::count_if(jobs, [](const Job& job) { return job.wait().code != 0; }) == 0;
}

}  // namespace mendfs::backend

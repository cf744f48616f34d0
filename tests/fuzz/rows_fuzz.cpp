// The rows that say where bytes are. An input is a list of changes to the cells of a real volume,
// each a column (1) and then an integer (8), or a length (1) and a blob. The file is then read.

#include "backend/segment/read.h"
#include "tests/fuzz/scratch_volume.h"

namespace mendfs::fuzz {
namespace {

constexpr const char* kSpec = "lrc:2+2+1";

constexpr std::array kSetBlob = {
    "UPDATE layouts SET spec = ?",         "UPDATE layouts SET generator = ?",
    "UPDATE layouts SET local_groups = ?", "UPDATE segments SET digests = ?",
    "UPDATE volume SET uuid = ?",
};
constexpr std::array kSetInteger = {
    "UPDATE layouts SET k = ?",
    "UPDATE layouts SET distance = ?",
    "UPDATE volume SET layout = ?",
    "UPDATE segments SET epoch_id = ?",
    "UPDATE segments SET layout = ?",
    "UPDATE segments SET cell_rows = ?",
    "UPDATE segments SET row_count = ?",
    "UPDATE shards SET disk = ? WHERE position = 0",
    "UPDATE shards SET state = ? WHERE position < 2",
    "UPDATE OR IGNORE shards SET position = ? WHERE position = 1",
    "UPDATE extents SET start = ?",
    "UPDATE extents SET length = ?",
    "UPDATE extents SET segment = ?",
    "UPDATE extents SET run_row = ?",
    "UPDATE extents SET run_rows = ?",
    "UPDATE extents SET skip = ?",
};
constexpr std::size_t kColumns = kSetBlob.size() + kSetInteger.size();

void change_cells(meta::Database& database, Input input) {
  while (!input.empty()) {
    const std::size_t column = input.take<std::uint8_t>() % kColumns;
    if (column < kSetBlob.size()) {
      database.run(kSetBlob.at(column), input.take(input.take<std::uint8_t>()));
    } else {
      database.run(kSetInteger.at(column - kSetBlob.size()), input.take<std::uint64_t>());
    }
  }
}

void allow_refusal(const auto& work) {
  try {
    work();
  } catch (const meta::DatabaseError&) {
    return;
  } catch (const Error& error) {
    require(error.code() == EIO);
  }
}

/// An open volume keeps its layouts, so changed ones need a catalogue of their own.
void read_with_new_catalogue(fs::Volume& volume) {
  meta::Database& database = volume.metadata.lock()->working_copy.database();
  fs::Layouts layouts(database, codec::Kernel::best());
  const fs::Catalogue catalogue(database, layouts, volume.pool.events());
  const std::optional<backend::Segment> segment = catalogue.find(1);
  require(segment && segment->shards.size() == segment->layout().n());
  Bytes bytes(2 * backend::kPayloadBytes);
  std::ignore = backend::read_run(volume.pool, *segment, {0, 2}, 0, bytes);
}

}  // namespace

std::vector<Bytes> seeds() {
  const codec::Layout layout = codec::Layout::from_spec(kSpec);
  const std::array<Bytes, kSetBlob.size()> blobs = {
      Bytes{'r', 's'}, fs::to_row(1, layout).generator, Bytes{1, 0, 2, 1, 1, 3},
      Bytes(8 * layout.n()), Bytes(16)};
  std::vector<Bytes> all;
  for (std::size_t column = 0; column < kColumns; ++column) {
    const auto head = ByteWriter().put(static_cast<std::uint8_t>(column));
    if (column < blobs.size()) {
      const Bytes& blob = blobs.at(column);
      all.push_back(ByteWriter(head).put(static_cast<std::uint8_t>(blob.size())).put(blob).bytes());
      continue;
    }
    for (const std::uint64_t value : {std::uint64_t{2}, std::uint64_t{1} << 62, UINT64_MAX}) {
      all.push_back(ByteWriter(head).put(value).bytes());
    }
  }
  return all;
}

void run(ByteView input) {
  static ScratchVolume volume(kSpec);
  meta::Database& database = volume->metadata.lock()->working_copy.database();
  database.run("SAVEPOINT fuzz");
  change_cells(database, Input(input));
  allow_refusal([&] { read_with_new_catalogue(*volume); });
  // The checksum of the rows is what keeps wrong bytes from being served, and that is bypassed.
  allow_refusal([&] { return volume.reads_right(); });
  database.run_script("ROLLBACK TO fuzz; RELEASE fuzz");

  // Bad rows must leave no mark, such as a disk that is blamed for them.
  for (const backend::DiskStatus& disk : volume->pool.disks()) require(is_readable(disk.state));
  require(volume.reads_right());
}

}  // namespace mendfs::fuzz

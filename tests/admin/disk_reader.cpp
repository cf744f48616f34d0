#include "tests/admin/disk_reader.h"

#include <sqlite3.h>

#include <algorithm>

#include "backend/segment/checksum.h"

namespace mendfs::testing::admin {
namespace {

using backend::FrameKind;
using backend::kBlockBytes;
using backend::kPayloadBytes;
using backend::SegmentId;
using backend::SegmentKind;
using Images = std::vector<const DiskImage*>;
using LogEntry = DiskFile::LogEntry;

class MemoryDatabase {
 public:
  explicit MemoryDatabase(ByteView image) {
    sqlite3* handle = nullptr;
    sqlite3_open(":memory:", &handle);
    handle_.reset(handle);
    auto* const copy = static_cast<std::uint8_t*>(sqlite3_malloc64(image.size()));
    std::ranges::copy(image, copy);
    // A database in memory cannot be in WAL mode.
    copy[18] = copy[19] = 1;
    check(sqlite3_deserialize(handle, "main", copy, std::ssize(image), std::ssize(image),
                              SQLITE_DESERIALIZE_FREEONCLOSE | SQLITE_DESERIALIZE_RESIZEABLE));
  }

  void apply(Bytes changes) {
    const auto on_conflict = [](void*, int kind, sqlite3_changeset_iter*) {
      return kind == SQLITE_CHANGESET_DATA || kind == SQLITE_CHANGESET_CONFLICT
                 ? SQLITE_CHANGESET_REPLACE
                 : SQLITE_CHANGESET_OMIT;
    };
    check(sqlite3changeset_apply(handle_.get(), static_cast<int>(changes.size()), changes.data(),
                                 nullptr, on_conflict, nullptr));
  }

  [[nodiscard]] std::vector<std::vector<std::uint64_t>> rows(const char* sql) const {
    sqlite3_stmt* query = nullptr;
    check(sqlite3_prepare_v2(handle_.get(), sql, -1, &query, nullptr));
    std::vector<std::vector<std::uint64_t>> found;
    while (sqlite3_step(query) == SQLITE_ROW) {
      std::vector<std::uint64_t>& row = found.emplace_back(sqlite3_column_count(query));
      for (int i = 0; i < std::ssize(row); ++i) row[i] = sqlite3_column_int64(query, i);
    }
    check(sqlite3_finalize(query));
    return found;
  }

  [[nodiscard]] Bytes image() const {
    sqlite3_int64 size = 0;
    const std::uint8_t* const bytes =
        sqlite3_serialize(handle_.get(), "main", &size, SQLITE_SERIALIZE_NOCOPY);
    return {bytes, bytes + size};
  }

 private:
  void check(int code) const {
    if (code != SQLITE_OK) throw Error(EIO, sqlite3_errmsg(handle_.get()));
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

State state_of(const MemoryDatabase& database, const backend::Position& position) {
  State state{.position = position, .database = database.image()};
  for (const auto& row : database.rows("SELECT number, id, base_record FROM epochs ORDER BY 1")) {
    if (state.epoch.number != 0) state.epoch_ends[state.epoch.id] = row[2];
    state.epoch = {row[0], row[1]};
  }
  state.epoch_ends[state.epoch.id] = position.record;
  for (const auto& row : database.rows("SELECT epoch_id, id, row_count FROM segments")) {
    state.segment_rows[{SegmentKind::kData, row[0], row[1]}] = row[2];
  }
  for (const auto& row :
       database.rows("SELECT mtime, epoch_id, segment, run_row, run_rows, k FROM extents "
                     "JOIN inodes ON inodes.id = inode JOIN segments ON segments.id = segment "
                     "JOIN layouts ON layouts.id = layout WHERE links > 0")) {
    state.versions[static_cast<Version>(row[0])].push_back(
        {{SegmentKind::kData, row[1], row[2]}, {row[3], row[4]}, row[5]});
  }
  return state;
}

Bytes payload_of(const backend::Identity& identity, const backend::ShardName& name, Bytes bytes,
                 std::vector<bool>& intact_rows) {
  const backend::Checksummer checksummer(identity, name);
  Bytes payload;
  for (std::uint64_t at = 1; at < bytes.size() / kBlockBytes; ++at) {
    std::uint8_t* const block = &bytes[at * kBlockBytes];
    intact_rows.push_back(checksummer.verify_and_decrypt(block, at));
    payload.insert(payload.end(), block, block + kPayloadBytes);
  }
  return payload;
}

/// The files of some disks together.
struct Holdings {
  explicit Holdings(const Images& disks) {
    for (const DiskImage* disk : disks) {
      for (const auto& [path, file] : *disk) {
        if (file->shard) shards.emplace(file->shard->segment, file.get());
        for (const LogEntry& entry : file->log) log.push_back(&entry);
      }
    }
    std::ranges::sort(log, {}, [](const LogEntry* entry) {
      return std::pair(entry->frame.after.record, entry->frame.kind != FrameKind::kCheckpoint);
    });
  }

  /// The shards of a segment that have all of these rows, by their index.
  [[nodiscard]] std::map<std::size_t, const DiskFile*> with(const SegmentId& segment,
                                                            backend::Rows rows) const {
    std::map<std::size_t, const DiskFile*> found;
    for (auto [at, end] = shards.equal_range(segment); at != end; ++at) {
      const std::vector<bool>& intact = at->second->intact_rows;
      bool is_whole = intact.size() >= rows.end();
      for (std::uint64_t row = rows.first; is_whole && row < rows.end(); ++row) {
        is_whole = intact[row];
      }
      if (is_whole) found[at->second->shard.value().index] = at->second;
    }
    return found;
  }

  /// Null if no disk has the whole image that a mark vouches for.
  [[nodiscard]] const DiskFile* checkpoint_of(const LogEntry& entry) const {
    const backend::CheckpointMark mark =
        backend::decode_checkpoint_mark(entry.frame.kind, entry.body);
    const auto copies = with({SegmentKind::kCheckpoint, entry.frame.epoch.id, mark.segment_number},
                             {0, divide_up(mark.image_bytes, kPayloadBytes)});
    return copies.empty() ? nullptr : copies.begin()->second;
  }

  std::multimap<SegmentId, const DiskFile*> shards;
  /// Whatever leads to a position comes before what goes on from it.
  std::vector<const LogEntry*> log;
};

}  // namespace

DiskFile DiskReader::parse(const std::string& path, Bytes bytes) const {
  DiskFile file{std::move(bytes)};
  // Log that has been set aside lies deeper.
  const std::size_t log = path.rfind(backend::kLogFolder);
  file.shard = backend::ShardName::parse(log == std::string::npos ? path : path.substr(log));
  if (!file.shard) return file;
  const Bytes payload = payload_of(identity_, *file.shard, file.bytes, file.intact_rows);
  if (file.shard->segment.kind != SegmentKind::kLog) return file;
  for (std::uint64_t row = 0; row < file.intact_rows.size();) {
    const ByteView rest = ByteView(payload).subspan(row * kPayloadBytes);
    const backend::Frame frame = backend::decode_frame(rest).value();
    const ByteView body = rest.subspan(backend::Frame::kBytes, frame.body_bytes);
    file.log.push_back({frame, {body.begin(), body.end()}});
    row += frame.rows();
  }
  return file;
}

DiskImage DiskReader::read(const stdfs::path& disk, const DiskImage& before) const {
  DiskImage image;
  for (const stdfs::path& file : files_below(disk)) {
    const std::string path = file.native().substr(disk.native().size() + 1);
    if (path == backend::kBallastName) continue;
    Bytes bytes = read_file(file);
    const auto known = before.find(path);
    image[path] = known != before.end() && known->second->bytes == bytes
                      ? known->second
                      : std::make_shared<DiskFile>(parse(path, std::move(bytes)));
  }
  return image;
}

const State* DiskReader::learn(const Images& disks) {
  const Holdings holdings(disks);
  const State* last = nullptr;
  std::optional<MemoryDatabase> database;
  for (const LogEntry* entry : holdings.log) {
    const backend::Position position = entry->frame.position();
    if (states_.contains(position.hash)) continue;
    if (entry->frame.kind == FrameKind::kCheckpoint) {
      const DiskFile* const file = holdings.checkpoint_of(*entry);
      if (file == nullptr) continue;
      std::vector<bool> intact;
      Bytes image = payload_of(identity_, file->shard.value(), file->bytes, intact);
      image.resize(backend::decode_checkpoint_mark(entry->frame.kind, entry->body).image_bytes);
      database.emplace(image);
    } else {
      const State* const parent = state_at(entry->frame.after);
      if (parent == nullptr) continue;
      if (parent != last) database.emplace(parent->database);
      database.value().apply(entry->body);
    }
    last = &states_.emplace(position.hash, state_of(*database, position)).first->second;
  }
  return last;
}

const State* DiskReader::state_at(const backend::Position& position) const {
  const auto found = states_.find(position.hash);
  return found == states_.end() ? nullptr : &found->second;
}

std::map<Version, const State*> DiskReader::recoverable(const Images& disks) const {
  const Holdings holdings(disks);
  const auto decodes = [&](const State::Piece& piece) {
    return holdings.with(piece.segment, piece.rows).size() >= piece.k;
  };
  std::set<Sha256> reached;
  std::map<Version, const State*> found;
  for (const LogEntry* entry : holdings.log) {
    const bool is_reached = entry->frame.kind == FrameKind::kCheckpoint
                                ? holdings.checkpoint_of(*entry) != nullptr
                                : reached.contains(entry->frame.after.hash);
    if (!is_reached) continue;
    const Sha256 hash = entry->frame.position().hash;
    if (!reached.insert(hash).second) continue;
    const State& state = states_.at(hash);
    for (const auto& [version, pieces] : state.versions) {
      if (std::ranges::all_of(pieces, decodes)) found[version] = &state;
    }
  }
  return found;
}

}  // namespace mendfs::testing::admin

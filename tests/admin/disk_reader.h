#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "backend/keys/master_key.h"
#include "backend/log/frame.h"
#include "tests/support/scratch.h"

namespace mendfs::testing::admin {

/// Each write gives a file new contents, and this number as its modification time.
using Version = std::int64_t;

/// A record of the log, by the id of its epoch.
struct RecordName {
  std::uint64_t epoch_id = 0;
  std::uint64_t record = 0;
};

/// The volume as it was at one position.
struct State {
  /// Rows of a segment that a version lies in. Any k shards decode them.
  struct Piece {
    backend::SegmentId segment;
    backend::Rows rows;
    std::size_t k = 0;
  };

  backend::Position position;
  backend::Epoch epoch;
  /// The last record of each epoch of its history, by the epoch's id.
  std::map<std::uint64_t, std::uint64_t> epoch_ends;
  std::map<Version, std::vector<Piece>> versions;
  std::map<backend::SegmentId, std::uint64_t> segment_rows;
  Bytes database;

  [[nodiscard]] RecordName name() const { return {epoch.id, position.record}; }
  [[nodiscard]] bool includes(const RecordName& name) const {
    const auto end = epoch_ends.find(name.epoch_id);
    return end != epoch_ends.end() && name.record <= end->second;
  }
};

struct DiskFile {
  struct LogEntry {
    backend::Frame frame;
    Bytes body;
  };

  Bytes bytes;
  std::optional<backend::ShardName> shard;
  std::vector<bool> intact_rows;
  std::vector<LogEntry> log;
};

/// By path in the disk.
using DiskImage = std::map<std::string, std::shared_ptr<const DiskFile>>;

/// Works out what could be recovered from some disks, by docs/format.md and not by the code that
/// opens a volume. It heeds no label, and knows only layouts in which any k shards decode.
class DiskReader {
 public:
  explicit DiskReader(backend::Identity identity) : identity_(std::move(identity)) {}

  /// Files that are as they were `before` keep their pointers.
  [[nodiscard]] DiskImage read(const stdfs::path& disk, const DiskImage& before) const;

  /// Works out the states that the logs on these disks lead to. Returns the last of those that were
  /// not known yet, or null.
  const State* learn(const std::vector<const DiskImage*>& disks);

  /// Null unless it has been learnt.
  [[nodiscard]] const State* state_at(const backend::Position& position) const;

  /// Each version that these disks hold whole, with a state that they hold and that has it.
  [[nodiscard]] std::map<Version, const State*> recoverable(
      const std::vector<const DiskImage*>& disks) const;

  [[nodiscard]] const backend::Identity& identity() const { return identity_; }

 private:
  [[nodiscard]] DiskFile parse(const std::string& path, Bytes bytes) const;

  backend::Identity identity_;
  std::map<Sha256, State> states_;
};

}  // namespace mendfs::testing::admin

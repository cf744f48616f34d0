#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <optional>
#include <set>
#include <string>

#include "backend/disk/pool.h"
#include "backend/log/log.h"
#include "fs/commit/committer.h"
#include "fs/directory/volume_directory.h"
#include "fs/options.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

struct Opened;

/// What ends a rehearsal: see Store::begin_changes().
inline constexpr int kDryRunOver = EINPROGRESS;

/// An open volume's disks, database and log, and the commit that keeps them in step. File system
/// calls and upkeep are both built on it. Any thread may use it.
///
/// Destroying it without close() is, to the volume, a crash.
class Store {
 public:
  /// Acts on the verdict of open_volume() and, unless that leaves it read-only, begins an epoch.
  Store(VolumeDirectory directory, Options options);
  ~Store();

  /// Commits, and notes that the volume was closed. No other call may be running.
  void close();

  /// The reference stays valid, and keeps its values, when they are changed.
  [[nodiscard]] const Options& options() const { return *present_options_; }
  /// Those that decide an opening must be as they were. One thread at a time may call it.
  void set_options(const Options& options);

  [[nodiscard]] const VolumeDirectory& directory() const { return directory_; }
  [[nodiscard]] backend::Pool& pool() const { return *pool_; }
  [[nodiscard]] backend::Log& log() { return *log_; }
  [[nodiscard]] Committer& committer() { return *committer_; }
  [[nodiscard]] FreeSpace& room() { return room_; }
  [[nodiscard]] Metadata::Lock lock() { return metadata_->lock(); }
  [[nodiscard]] const std::filesystem::path& database_file() const { return metadata_->file(); }

  /// For upkeep, which must carry on: empty also if the segment's record makes no sense.
  [[nodiscard]] std::optional<backend::Segment> find_segment(std::uint64_t number);

  /// What new data gets unless its file asks for another.
  [[nodiscard]] Code volume_code() { return lock()->layouts.of_volume(); }
  /// That, and those that files ask for.
  [[nodiscard]] std::vector<Code> wanted_codes();
  /// Whether enough disks take shards for every one of those.
  [[nodiscard]] bool has_full_width();

  /// All zeros if the volume is read-only.
  [[nodiscard]] backend::Epoch epoch() const { return epoch_; }

  /// Why the volume takes no writes, and what to do about it. Empty if it takes them.
  [[nodiscard]] std::string read_only_reason() const;
  [[nodiscard]] bool is_writable() const { return epoch_.number != 0 && !pool_->is_fenced(); }

  /// The same, if it was opened read-only although that was not asked for.
  [[nodiscard]] const std::string& doubt() const { return doubt_; }

  /// If it was opened read-only on request: why it would be so in any case. Empty if it would not.
  [[nodiscard]] const std::string& latent_doubt() const { return latent_doubt_; }

  /// Whether its directory was made by `recover --read-only`.
  [[nodiscard]] bool is_rescue() const { return is_rescue_; }

  /// Throws Error(EROFS) unless it takes writes, or would if this were no rehearsal.
  void expect_writable() const;

  /// A command calls this once it has nothing more to refuse. To open a volume for writing stamps
  /// its disks, so a command is first rehearsed on a volume that writes nothing. There this throws
  /// Error(kDryRunOver).
  void begin_changes() const;

  /// How long a freed shard's file may be for this volume to delete it. If another history may have
  /// gone on with its epoch, that is only as long as this one knows it to be.
  [[nodiscard]] std::uint64_t deletable_bytes(std::uint64_t epoch_id, std::uint64_t known) const {
    return open_epochs_.contains(epoch_id) ? known : UINT64_MAX;
  }

  /// The number of the oldest epoch that has a part in the live log.
  [[nodiscard]] std::uint64_t oldest_log_epoch(const State& state) const;

  /// Whether fewer than half of the disks are there.
  [[nodiscard]] bool is_in_minority() const;

  /// False only if all data can be decoded from the disks that are there. Until then, what was
  /// freed while a disk was away may be the last readable copy of data that had moved, and stays.
  [[nodiscard]] bool may_lack_data();

  /// Records where the pool has found its disks, and how it has stamped them. It must be writable.
  void note_disks();

  /// Adds the errors that the pool has met to those on record, if it is writable.
  void note_errors();
  /// Both together.
  [[nodiscard]] meta::DiskErrors errors_of(const backend::DiskStatus& disk);

  /// Upkeep gives way to whoever calls this.
  void note_foreground_io() { last_foreground_io_ = Clock::now(); }
  [[nodiscard]] Clock::time_point last_foreground_io() const { return last_foreground_io_; }

 private:
  [[nodiscard]] std::size_t unavailable_disks() const;
  void begin_epoch(const Opened& opened);
  void stamp_as_closed();

  const VolumeDirectory directory_;
  /// As it was opened.
  Options options_;
  std::list<Options> later_options_;
  std::atomic<const Options*> present_options_ = &options_;
  std::string doubt_;
  std::string latent_doubt_;
  bool is_rescue_ = false;
  /// Those whose end this history is not sure of.
  std::set<std::uint64_t> open_epochs_;
  /// It has been closed, with its rows intact.
  bool may_seal_ = false;
  backend::Epoch epoch_;
  std::unique_ptr<backend::Pool> pool_;
  std::unique_ptr<ScratchDatabase> scratch_copy_;
  std::optional<Metadata> metadata_;

  std::optional<backend::Log> log_;
  /// How many of the pool's are on record. The metadata lock guards it.
  std::map<backend::DiskId, std::uint64_t> errors_noted_;
  FreeSpace room_{*this};
  std::optional<Committer> committer_;
  std::atomic<Clock::time_point> last_foreground_io_{};
};

}  // namespace mendfs::fs

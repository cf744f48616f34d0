#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "backend/log/log.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// A file that is named like a shard, and that the volume does not use.
struct Orphan {
  enum class Kind {
    /// A row of meta::Deletions names it.
    kFreed,
    /// Written by this history and never committed, or log that a checkpoint has superseded.
    kLeftover,
    /// No record says that it may be deleted, so it stays until `purge`.
    kSetAside,
    /// A copy of a shard of which the volume has no intact copy available.
    kNeeded,
    /// Old log, which cannot be judged until OrphanFinder::is_log_whole().
    kOldLog,
  };

  std::string path;
  Kind kind = Kind::kSetAside;
  /// Set only if is_kept().
  backend::FileInfo info;

  [[nodiscard]] bool is_kept() const { return kind == Kind::kSetAside || kind == Kind::kNeeded; }
};

/// Finds and classifies the orphans of a disk, and changes nothing. Its caller holds the
/// maintenance lock. It throws if the disk cannot be listed.
class OrphanFinder {
 public:
  OrphanFinder(Metadata& metadata, const backend::Pool& pool, backend::Log& log)
      : metadata_(metadata), pool_(pool), log_(log) {}

  [[nodiscard]] std::vector<Orphan> on_disk(backend::DiskId disk) const;
  [[nodiscard]] std::vector<std::string> shard_folders(backend::DiskId disk) const;
  [[nodiscard]] std::vector<Orphan> in_folder(backend::DiskId disk,
                                              const std::string& folder) const;
  /// Empty if the file is in use, may soon be, or is none of ours. This reads no disk.
  [[nodiscard]] std::optional<Orphan::Kind> kind_of(backend::DiskId disk,
                                                    const std::string& path) const;
  /// True if superseded log is no longer needed, to rebuild the database or to find old data.
  [[nodiscard]] bool is_log_whole() const;

 private:
  [[nodiscard]] std::optional<Orphan::Kind> kind_of_data(backend::DiskId disk,
                                                         const backend::ShardName& name) const;
  [[nodiscard]] std::optional<Orphan::Kind> kind_of_log(backend::DiskId disk,
                                                        const backend::ShardName& name) const;
  [[nodiscard]] std::vector<std::string> paths_in(backend::DiskId disk,
                                                  const std::string& folder) const;

  Metadata& metadata_;
  const backend::Pool& pool_;
  backend::Log& log_;
};

}  // namespace mendfs::fs

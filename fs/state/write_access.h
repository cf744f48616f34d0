#pragma once

#include <set>
#include <string>

#include "backend/disk/pool.h"

namespace mendfs::fs {

/// The error that ends a dry run: see WriteAccess::begin_changes().
inline constexpr int kDryRunOver = EINPROGRESS;

/// Whether an open volume takes writes, and if not, why. This is decided when it is opened.
struct WriteAccess {
  const backend::Pool& pool;
  /// All zeros if the volume was opened read-only.
  backend::Epoch epoch;
  /// Why the volume is read-only although that was not asked for, and what to do about it.
  std::string doubt;
  /// If read-only was asked for: why the volume could not have taken writes anyway.
  std::string latent_doubt;
  /// The VOLUME directory was made by `recover --read-only`.
  bool is_rescue = false;
  bool is_dry_run = false;
  /// Ids of earlier epochs that may have written more, on other disks, than this history records.
  std::set<std::uint64_t> unfinished_epochs;

  [[nodiscard]] bool is_writable() const { return epoch.number != 0 && !pool.is_fenced(); }
  /// Includes what to do about it. Empty if the volume takes writes.
  [[nodiscard]] std::string read_only_reason() const;
  /// Throws Error(EROFS) unless the volume takes writes, or would outside a dry run.
  void expect_writable() const;
  /// A command calls this once it has passed all its checks. Opening a volume for writing stamps
  /// the disks, so an offline command first runs on a read-only opening, up to here. In that dry
  /// run this throws Error(kDryRunOver).
  void begin_changes() const;
  /// The size above which a freed shard's file must not be deleted. If its epoch is unfinished, a
  /// file longer than the `known` bytes holds another history's data.
  [[nodiscard]] std::uint64_t deletable_bytes(std::uint64_t epoch_id, std::uint64_t known) const {
    return unfinished_epochs.contains(epoch_id) ? known : UINT64_MAX;
  }
};

}  // namespace mendfs::fs

#pragma once

#include <set>
#include <string>

#include "backend/disk/pool.h"

namespace mendfs::fs {

/// The error that ends a dry run: see WriteAccess::begin_changes().
inline constexpr int kDryRunOver = EINPROGRESS;

/// Whether an open volume takes writes, and if not, why. Its opening decides that.
struct WriteAccess {
  const backend::Pool& pool;
  /// All zeros if it was opened read-only.
  backend::Epoch epoch;
  /// Why it was opened read-only although that was not asked for, and what to do about it.
  std::string doubt;
  /// If it was opened read-only on request: why it would be so in any case.
  std::string latent_doubt;
  /// Its directory was made by `recover --read-only`.
  bool is_rescue = false;
  bool is_dry_run = false;
  /// The ids of earlier epochs that may have gone on, on other disks, past what this history knows.
  std::set<std::uint64_t> unfinished_epochs;

  [[nodiscard]] bool is_writable() const { return epoch.number != 0 && !pool.is_fenced(); }
  /// With what to do about it. Empty if it takes writes.
  [[nodiscard]] std::string read_only_reason() const;
  /// Throws Error(EROFS) unless it takes writes, or would if this were no dry run.
  void expect_writable() const;
  /// A command calls this once it has passed all its checks. Opening a volume for writing stamps
  /// the disks, so an offline command first runs on a read-only opening, up to here. In that dry
  /// run this throws Error(kDryRunOver).
  void begin_changes() const;
  /// A freed shard's file is deleted only if it is no longer than this. If its epoch is unfinished,
  /// a file longer than the `known` bytes holds another history's data.
  [[nodiscard]] std::uint64_t deletable_bytes(std::uint64_t epoch_id, std::uint64_t known) const {
    return unfinished_epochs.contains(epoch_id) ? known : UINT64_MAX;
  }
};

}  // namespace mendfs::fs

#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "backend/base/crypto.h"
#include "backend/disk/directory.h"
#include "backend/disk/label.h"
#include "backend/runtime/runtime.h"

namespace mendfs::backend {

/// A disk's number within its volume, from 1. Never reused.
enum class DiskId : std::uint32_t { kNone = 0 };

/// A disk as its volume records it.
struct Member {
  DiskId id = DiskId::kNone;
  Uuid uuid{};
  std::filesystem::path path;
  /// The shard index that placement gives this disk when it can. A replacement inherits it.
  std::size_t slot = 0;
  /// Set while the disk's shards are being moved to its replacement. It takes no new shards.
  std::optional<DiskId> replaced_by;
  /// Set while the disk's shards are being moved to the other disks. It takes no new shards.
  bool is_draining = false;
  /// The failure domain: an enclosure, a controller, a site. Empty if unknown.
  std::string domain;
  /// The last stamp known to have been written to the disk. All zeros if there is no record.
  Stamp stamp;
  /// False if the disk has not been given to this VOLUME directory. It is then left alone.
  bool is_owned = true;
  /// The disk is read whatever its label says, even with no label, and is never written to. This
  /// flag is not stored.
  bool is_scan_only = false;

  [[nodiscard]] bool is_leaving() const { return replaced_by || is_draining; }

  bool operator==(const Member&) const = default;
};

/// How placement uses failure domains. The numbers are stored.
enum class DomainPolicy {
  /// A whole domain can be lost, where the layout allows.
  kSpread = 0,
  /// Each local group lies inside one domain, and is repaired there.
  kLocal = 1,
};

/// How a disk relates to one history of its volume. Only kInStep is brought online automatically.
enum class Standing {
  kInStep,
  /// The disk's stamp is older than the one that the history recorded, as after a restore.
  kRestored,
  /// The disk holds commits of another history.
  kDiverged,
  /// The disk holds later commits, of a history that the available disks do not confirm.
  kAhead,
  /// See Member::is_owned.
  kNotOwned,
  /// The disk holds shards, but neither copy of its label is usable.
  kUnlabelled,
};

/// The standing as text for DiskStatus::reason.
[[nodiscard]] constexpr const char* reason_for(Standing standing) {
  constexpr std::array kReasons = {
      "",
      "it is an older copy of itself, as from a backup",
      "it was written apart from the other disks, and holds changes that they lack",
      "it was written after the database, and too little of that history is available",
      "this VOLUME directory has not been given it",
      "it holds shards, and its label is lost, damaged, or not made with this volume's key"};
  return kReasons.at(static_cast<std::size_t>(standing));
}

enum class DiskState {
  kOnline,
  /// Serves reads, and refuses writes.
  kReadOnly,
  /// Its label is not at its path.
  kMissing,
  /// The disk is present, but its I/O keeps failing or hangs.
  kFailed,
};

[[nodiscard]] constexpr bool is_readable(DiskState state) {
  return state == DiskState::kOnline || state == DiskState::kReadOnly;
}

[[nodiscard]] constexpr std::string_view name_of(DiskState state) {
  switch (state) {
    case DiskState::kOnline:
      return "online";
    case DiskState::kReadOnly:
      return "read-only";
    case DiskState::kMissing:
      return "missing";
    case DiskState::kFailed:
      break;
  }
  return "failed";
}

/// What is known of a disk at one moment. Counts run from the opening of the volume.
struct DiskStatus {
  Member member;
  DiskState state = DiskState::kMissing;
  /// Why the disk is not online.
  std::string reason;
  /// Set if another disk of the volume was found at this disk's path.
  std::optional<Uuid> other_member;
  /// The standing of what was last seen at the disk's path.
  Standing standing = Standing::kInStep;
  Clock::time_point left_at;
  /// How many times the disk has become online or read-only.
  std::uint64_t arrivals = 0;
  /// As last read or written.
  std::optional<Label> label;
  Space space;
  /// A recent write ran out of space although `space` shows some free, as under a quota.
  bool refuses_space = false;
  /// The size of the ballast, if this writer has created one.
  std::uint64_t ballast_bytes = 0;
  /// Space kept for the next metadata checkpoint, in addition to the usual reserve.
  std::uint64_t checkpoint_reserve_bytes = 0;
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  std::uint64_t errors = 0;
  /// Of those, how many left a file behind that was to be deleted.
  std::uint64_t failed_removals = 0;
  /// See Disk::latency.
  Clock::duration latency{};

  /// The disk is read-only because its stamp did not fit. Files can still be deleted from it.
  bool is_too_full = false;

  [[nodiscard]] bool is_kept_out() const { return standing != Standing::kInStep; }
  [[nodiscard]] std::optional<KeySlot> key_slot() const {
    return label ? label->key_slot : std::nullopt;
  }
  [[nodiscard]] bool takes_shards() const {
    return state == DiskState::kOnline && !member.is_leaving();
  }
};

}  // namespace mendfs::backend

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
  /// The shard position that it takes when it can. A replacement inherits it.
  std::size_t slot = 0;
  /// Set while its shards are being moved to another disk. It takes no new ones.
  std::optional<DiskId> replaced_by;
  /// Set while its shards are being moved to all the others. It takes no new ones.
  bool is_draining = false;
  /// What it fails together with: an enclosure, a controller, a site. Empty if nothing is known.
  std::string domain;
  /// The last that it is known to have been given. All zeros if there is no record.
  Stamp stamp;
  /// False while the VOLUME directory has not been given this disk, which is then left alone.
  bool is_owned = true;
  /// Reads whatever the directory at `path` holds of the volume, with any label or none, and is
  /// never written to. This is not recorded.
  bool is_scan_only = false;

  [[nodiscard]] bool is_leaving() const { return replaced_by || is_draining; }

  bool operator==(const Member&) const = default;
};

/// What placement makes of failure domains. The numbers are stored.
enum class DomainPolicy {
  /// A whole domain can be lost, where the layout allows.
  kSpread = 0,
  /// Each local group lies inside one domain, and is repaired there.
  kLocal = 1,
};

/// How a disk relates to one history of its volume. Only one that is in step is taken in unasked.
enum class Standing {
  kInStep,
  /// It is older than the history last left it.
  kRestored,
  /// It holds commits of another history.
  kDiverged,
  /// It holds later commits, of a history that the disks at hand do not vouch for.
  kAhead,
  /// See Member::is_owned.
  kNotOwned,
  /// It holds shards, and neither copy of its label can be used.
  kUnlabelled,
};

/// As the reason why a disk is not online.
[[nodiscard]] constexpr const char* reason_for(Standing standing) {
  constexpr std::array kReasons = {
      "",
      "it is an older copy of itself, as from a backup",
      "it was written apart from the other disks, and holds changes that they lack",
      "it was written after the database, and too little of that history is at hand",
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
  /// It is there, but its I/O keeps failing or never ends.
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
  /// Why it is not online.
  std::string reason;
  /// Another disk of the volume, if that is what is at its path.
  std::optional<Uuid> other_member;
  /// Of what was last seen at its path.
  Standing standing = Standing::kInStep;
  Clock::time_point left_at;
  /// How many times it has been taken in.
  std::uint64_t arrivals = 0;
  /// As last read or written.
  std::optional<Label> label;
  Space space;
  /// It has lately said that it is full, whatever `space` says: by a quota, or for want of inodes.
  bool refuses_space = false;
  /// What its ballast takes up, as far as this writer has laid it.
  std::uint64_t ballast_bytes = 0;
  /// Room to keep for the metadata to be written anew, besides the usual reserve.
  std::uint64_t held_back_bytes = 0;
  std::uint64_t bytes_read = 0;
  std::uint64_t bytes_written = 0;
  std::uint64_t errors = 0;
  /// Of those, how many left a file behind that was to be deleted.
  std::uint64_t failed_removals = 0;
  /// See Disk::latency.
  Clock::duration latency{};

  /// It is read-only for want of room for its stamp, and files can still be deleted from it.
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

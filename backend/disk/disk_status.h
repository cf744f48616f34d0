#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "backend/base/crypto.h"
#include "backend/base/ticker.h"
#include "backend/disk/directory.h"
#include "backend/keys/master_key.h"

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
  std::optional<Uuid> stranger;
  /// It is kept out, as failed, because it holds another history of the volume.
  bool is_rival = false;
  Clock::time_point left_at;
  /// How many times it has been taken in.
  std::uint64_t arrivals = 0;
  /// The epoch that its label bore when it was taken in.
  std::uint64_t epoch_found = 0;
  /// And its Label::next_disk.
  std::uint32_t next_disk_found = 0;
  /// That of its label, as last read or written.
  std::optional<KeySlot> key_slot;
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
  /// See Disk::latency.
  Clock::duration latency{};

  [[nodiscard]] bool takes_shards() const {
    return state == DiskState::kOnline && !member.is_leaving();
  }
};

}  // namespace mendfs::backend

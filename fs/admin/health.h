#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

enum class VolumeState {
  /// Everything has its full protection.
  kHealthy,
  /// Everything can be read, but with less redundancy.
  kDegraded,
  /// Some data cannot be read, at least until disks come back.
  kDamaged,
};

/// A volume's health, according to the catalogue and the pool. Assessing it reads no disk.
struct Health {
  VolumeState state = VolumeState::kHealthy;
  /// How many more disks can be lost, whichever they are.
  std::size_t losses_survivable = 0;

  struct Disk {
    backend::DiskStatus status;
    /// The disk takes no shards, and the volume has less redundancy because of that.
    bool is_missed = false;
    Clock::duration grace_left{};
  };
  std::vector<Disk> disks;

  struct Domain {
    std::string name;
    std::size_t disks = 0;
    /// What would be lost with this domain. Empty if nothing would.
    std::string would_lose;
  };
  std::vector<Domain> domains;

  /// Shards that can be rebuilt now, those that wait out the grace time, and those with no disk.
  /// Where there are very many, how they divide among these is judged from a sample.
  std::uint64_t shards_ready = 0;
  std::uint64_t bytes_ready = 0;
  std::uint64_t shards_in_grace = 0;
  std::uint64_t shards_without_target = 0;
  /// Too few disks are there for new data to have the layout that it wants.
  bool lacks_disks = false;
  /// The fallback layout that new data then gets, if there is one.
  std::string fallback;

  /// Segments that do not decode, or in which a check found damage beyond repair.
  std::uint64_t segments_damaged = 0;
  std::size_t log_copies = 0;
  Failure commit_failure;
};

[[nodiscard]] Health assess_health(Volume& volume);

}  // namespace mendfs::fs

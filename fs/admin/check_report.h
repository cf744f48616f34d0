#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "fs/tasks/damage.h"

namespace mendfs::fs {

enum class FaultKind {
  /// The database breaks a rule, or differs from the disks' copy.
  kMetadata,
  /// The metadata's copies on the disks.
  kLog,
  kLabel,
  /// A disk that holds shards is unavailable.
  kDisk,
  kShard,
  /// Shards disagree, and nothing says which is right.
  kParity,
};

struct Fault {
  FaultKind kind = FaultKind::kMetadata;
  /// May hold any bytes.
  std::string message;
  bool repaired = false;
};

struct DamagedFile {
  meta::InodeId inode{};
  /// From the root of the volume. None if the file has been unlinked.
  std::vector<std::string> paths;
  FileDamage damage;
};

struct CheckReport {
  /// At most kMaxListed faults are listed. The counts cover all.
  std::vector<Fault> faults;
  std::uint64_t faults_repaired = 0;
  std::uint64_t faults_left = 0;
  std::vector<DamagedFile> damaged_files;
  /// Things worth knowing that are no fault, and what to do next.
  std::vector<std::string> notes;

  meta::SetAside set_aside;
  std::uint64_t inodes = 0;
  std::uint64_t segments = 0;
  std::uint64_t bytes_verified = 0;

  void add(Fault fault) {
    constexpr std::size_t kMaxListed = 10'000;
    ++(fault.repaired ? faults_repaired : faults_left);
    if (faults.size() < kMaxListed) faults.push_back(std::move(fault));
  }
};

}  // namespace mendfs::fs

#pragma once

#include <cstdint>
#include <string>

namespace mendfs::testing {

/// A defect to plant below the volume or in its options, with the effect of one in its own code.
enum class Sabotage {
  kNone,
  kDataIsNotSynced,
  kLogIsNotSynced,
  kFoldersAreNotSynced,
  /// Corrupt blocks pass their checksums.
  kChecksumsAreIgnored,
  kCommitsAreLate,
  kDisksNeverTimeOut,
  /// The scrubber comes round every minute.
  kIdleVolumeIsRead,
  /// Repair is paused.
  kRepairNeverRuns,
};

struct SimulationResult {
  /// Power cuts.
  std::size_t crashes = 0;
  /// The first promise that was broken, and what led to it. Empty if none was.
  std::string breach;
  /// See Chassis::io_hash.
  std::uint64_t io_hash = 0;
};

/// Runs a volume through `rounds` of work, faults, power cuts and healing. The seed decides all of
/// it, down to the order in which threads run.
[[nodiscard]] SimulationResult simulate(std::uint64_t seed, std::size_t rounds,
                                        Sabotage sabotage = Sabotage::kNone);

}  // namespace mendfs::testing

#pragma once

#include <cstdint>
#include <string>

namespace mendfs::testing {

/// A defect to plant below the volume, with the effect of one in its own code.
enum class Sabotage {
  kNone,
  kDataIsNotSynced,
  kLogIsNotSynced,
  kFoldersAreNotSynced,
  /// Rotten blocks pass their seals.
  kChecksumsAreIgnored,
};

struct Verdict {
  /// Power cuts that struck in the middle of something.
  std::size_t crashes = 0;
  /// The first promise that was broken, and what led to it. Empty if none was.
  std::string breach;
};

/// Runs a volume through `rounds` of work, faults, power cuts and healing. The seed picks the
/// layout, the work and the faults; how the disks' threads interleave is left to chance.
[[nodiscard]] Verdict simulate(std::uint64_t seed, std::size_t rounds,
                               Sabotage sabotage = Sabotage::kNone);

}  // namespace mendfs::testing

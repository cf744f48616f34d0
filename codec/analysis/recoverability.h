#pragma once

#include <cstddef>

#include "codec/algebra/budget.h"
#include "codec/families/code.h"

namespace mendfs::codec {

/// Whether a code is maximally recoverable: whether it decodes every pattern of losses that any
/// code could that has its n and k, and its groups with as many checks of their own. An LEDC's
/// rivals must also hold the same symbols in each group.
struct Recoverability {
  enum Verdict {
    kYes,
    kNo,
    /// There were too many patterns to try, and every sample decoded.
    kYesInSamples,
    /// Its groups overlap, or it has none and is not known to be MDS.
    kNotApplicable
  };

  Verdict verdict;
  /// With kNo, a pattern that the groups allow and the code does not decode.
  IndexSet witness;
  std::size_t samples = 0;
};

[[nodiscard]] Recoverability recoverability(const Code& code, Budget budget);

}  // namespace mendfs::codec

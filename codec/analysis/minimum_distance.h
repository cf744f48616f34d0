#pragma once

#include "codec/algebra/budget.h"
#include "codec/analysis/interval.h"
#include "codec/families/code.h"

namespace mendfs::codec {

/// The size of the smallest pattern of losses that cannot be decoded. It starts from the code's
/// proven distance and its limits, and from its light word if that is indeed a codeword.
[[nodiscard]] Interval minimum_distance(const Code& code, Budget budget);

/// Whether the code's proven distance meets the Singleton bound, so that any k shards decode.
[[nodiscard]] inline bool is_proven_mds(const Code& code) {
  return code.distance + code.generator.rows() == code.generator.columns() + 1;
}

}  // namespace mendfs::codec

#pragma once

#include <optional>

#include "codec/families/pyramid.h"

namespace mendfs::codec {

/// A code over bytes that decodes every pattern that any code of this shape could, after the one
/// that Huang and colleagues built for Azure. Empty beyond 2 global parities, 17 groups, or 15 data
/// shards in a group.
[[nodiscard]] std::optional<Code> maximally_recoverable(const LrcShape& shape);

/// "K+L+G": maximally recoverable where possible, and otherwise a pyramid code.
[[nodiscard]] Family lrc_family();

}  // namespace mendfs::codec

#pragma once

#include "codec/spec/spec.h"
#include "fs/control/protocol.h"

namespace mendfs::tools {

// The JSON of `layout show`, whose keys docs/commands.md explains.

/// What can be read straight off a code: `spec`, `n`, `k`, `groups` and `shards`.
[[nodiscard]] fs::Json layout_outline(const codec::NamedCode& named);

/// The outline, every figure of the analysis, and the generator. It may take a few seconds.
[[nodiscard]] fs::Json layout_report(const codec::NamedCode& named);

}  // namespace mendfs::tools

#pragma once

#include <cstddef>
#include <optional>

#include "codec/layout.h"

namespace mendfs::codec {

/// The code that stands in for `layout` on only `width` disks: it survives as many losses, in the
/// least space, and reads no more than k shards. Empty if there are too few disks for any, or if
/// `layout` survives no loss.
[[nodiscard]] std::optional<Layout> narrower_layout(const Layout& layout, std::size_t width);

}  // namespace mendfs::codec

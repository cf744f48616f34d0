#pragma once

#include "codec/analysis/recoverability.h"

namespace mendfs::codec {

/// Maximal recoverability for an LEDC, whose groups may each hold only some symbols. Some such code
/// decodes a set of shards just if every symbol can be given one of them, in a group that holds it.
[[nodiscard]] Recoverability ledc_recoverability(const Code& code, Budget budget);

}  // namespace mendfs::codec

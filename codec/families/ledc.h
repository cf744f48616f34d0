#pragma once

#include "codec/families/family.h"

namespace mendfs::codec {

/// The locally encodable and decodable codes of Dau, Kiah, Song and Yuen. "N@LIST/N@LIST/...":
/// each group's shards and symbols. ":construction=1" or "2" may follow two groups.
[[nodiscard]] Family ledc_family();

}  // namespace mendfs::codec

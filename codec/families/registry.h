#pragma once

#include <span>

#include "codec/families/family.h"

namespace mendfs::codec {

/// Every family, the everyday ones first.
[[nodiscard]] std::span<const Family> families();

}  // namespace mendfs::codec

#pragma once

#include <string>

#include "fs/control/protocol.h"

namespace mendfs::fs {

/// A status report in Prometheus's text format.
[[nodiscard]] std::string metrics_text(const Json& status);

}  // namespace mendfs::fs

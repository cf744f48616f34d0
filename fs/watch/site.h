#pragma once

#include "fs/control/protocol.h"
#include "fs/watch/http_server.h"

namespace mendfs::fs {

/// The page, the status and the metrics. `status` gives a status report.
[[nodiscard]] HttpServer::Site status_site(std::function<Json()> status);

}  // namespace mendfs::fs

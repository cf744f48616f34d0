#pragma once

#include <atomic>
#include <filesystem>
#include <optional>

#include "fs/control/protocol.h"

namespace mendfs::fs {

class Volume;

/// What the commands do to an open volume, whether they come through its socket or run in process.
/// docs/architecture.md lists the requests. Any thread may call it.
class Service {
 public:
  Service(Volume& volume, std::optional<std::filesystem::path> mount_point)
      : volume_(&volume), mount_point_(std::move(mount_point)) {}

  [[nodiscard]] Json handle(const Json& request, const Progress& progress);

 private:
  [[nodiscard]] Json check(const Json& request, const Progress& progress);
  [[nodiscard]] Json add(const Json& request);
  [[nodiscard]] Json replace(const Json& request, const Progress& progress);

  [[nodiscard]] Json set_layout(const Json& request, const Progress& progress);
  [[nodiscard]] Json rebalance(const Json& request, const Progress& progress);
  [[nodiscard]] Json purge(const Json& request, const Progress& progress);
  [[nodiscard]] Json change_key(const Json& request);
  [[nodiscard]] Json set_pace(const Json& request);
  [[nodiscard]] Json set_domain(const Json& request);

  Volume* volume_;
  std::optional<std::filesystem::path> mount_point_;
  std::atomic<bool> is_checking_ = false;
};

}  // namespace mendfs::fs

#pragma once

#include <cstdint>
#include <functional>

namespace mendfs {

/// Told now and then how far a long job has come, in bytes. Returns whether the job should go on.
using Progress = std::function<bool(std::uint64_t done, std::uint64_t total)>;

}  // namespace mendfs

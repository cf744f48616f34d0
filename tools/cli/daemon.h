#pragma once

#include <functional>

namespace mendfs::tools {

/// Tells the command that started a daemon that it may return, and lets go of its terminal.
using Ready = std::function<void()>;

/// Runs `serve` in a new process, in a session of its own. Returns 0 once that has called its
/// Ready, or else 1 once it has printed what it threw. No thread may have been started yet.
[[nodiscard]] int start_daemon(const std::function<void(const Ready&)>& serve);

}  // namespace mendfs::tools

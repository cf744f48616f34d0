#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>

namespace mendfs {

using Clock = std::chrono::steady_clock;

/// A thread that calls one function again and again, pausing for as long as it last returned.
/// Destruction asks the function to stop, and waits for it.
class Ticker {
 public:
  /// An exception from `tick` is logged under `name`, and it is called again a little later.
  using Tick = std::function<Clock::duration(const std::stop_token&)>;
  Ticker(const char* name, Tick tick);

  /// Cuts the current or next pause short.
  void wake();

 private:
  void run(const char* name, const Tick& tick, const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any wakeup_;
  bool woken_ = false;
  std::jthread thread_;
};

}  // namespace mendfs

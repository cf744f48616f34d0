#include "backend/base/ticker.h"

#include <pthread.h>

#include <string>
#include <utility>

#include "backend/base/error.h"
#include "backend/runtime/logging.h"

namespace mendfs {

Ticker::Ticker(const char* name, Tick tick)
    : thread_([this, name, tick = std::move(tick)](const std::stop_token& stop) {
        run(name, tick, stop);
      }) {}

void Ticker::wake() {
  const std::scoped_lock lock(mutex_);
  woken_ = true;
  wakeup_.notify_one();
}

void Ticker::run(const char* name, const Tick& tick, const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), name);
  std::string last_complaint;
  while (!stop.stop_requested()) {
    Clock::duration pause = std::chrono::seconds(1);
    try {
      pause = tick(stop);
      last_complaint.clear();
    } catch (const std::exception& error) {
      if (std::exchange(last_complaint, error.what()) != error.what()) {
        logging::warning(std::string(name) + ": " + error.what());
      }
    }
    std::unique_lock lock(mutex_);
    wakeup_.wait_for(lock, stop, pause, [this] { return std::exchange(woken_, false); });
  }
}

}  // namespace mendfs

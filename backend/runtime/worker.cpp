#include "backend/runtime/worker.h"

#include <string>

#include "backend/base/error.h"
#include "backend/runtime/logging.h"

namespace mendfs {

Worker::Worker(const char* name, Run run, Events* events)
    : listening_(events != nullptr ? events->listen([this](Event event) { on_event(event); })
                                   : nullptr),
      thread_(name, [this, name, run = std::move(run)] { loop(name, run); }) {}

Worker::~Worker() {
  stop_.request_stop();
  wake();
}

void Worker::wake() {
  {
    const MutexLock lock(mutex_);
    is_woken_ = true;
  }
  has_woken_.notify_all();
}

void Worker::on_event(Event event) {
  MutexLock lock(mutex_);
  pending_ |= event;
  const bool is_awaited = (awaited_ & event) != 0;
  lock.unlock();
  if (is_awaited) has_woken_.notify_all();
}

void Worker::wait(const Wakeup& wakeup) {
  const MutexLock lock(mutex_);
  for (Clock::time_point now = Clock::now(); !is_woken_ && now < wakeup.deadline;
       now = Clock::now()) {
    const bool is_resting = now < wakeup.not_before;
    awaited_ = is_resting ? 0 : wakeup.events;
    if ((pending_ & awaited_) != 0) break;
    has_woken_.wait(mutex_, std::min(wakeup.deadline, is_resting ? wakeup.not_before : kNever));
  }
  is_woken_ = false;
  pending_ = awaited_ = 0;
}

void Worker::loop(const char* name, const Run& run) {
  std::string last_failure;
  while (!stop_.stop_requested()) {
    Wakeup wakeup;
    const Failure failure = Failure::of([&] { wakeup = run(stop_.get_token()); });
    if (std::exchange(last_failure, failure.message) != failure.message && failure) {
      logging::warning(std::string(name) + ": " + failure.message);
    }
    wait(failure ? Wakeup::after(std::chrono::seconds(1)) : wakeup);
  }
}

}  // namespace mendfs

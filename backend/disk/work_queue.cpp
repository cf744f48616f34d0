#include "backend/disk/work_queue.h"

#include <pthread.h>

#include <atomic>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <chrono>
#include <future>

namespace mendfs::backend {

struct WorkQueue::State {
  boost::asio::io_context context{1};
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> open{
      context.get_executor()};
  std::atomic<std::size_t> unfinished = 0;
  std::atomic<Clock::time_point> running_since = Clock::time_point::max();
  /// A moving average.
  std::atomic<Clock::duration> task_time = Clock::duration{};
  std::promise<void> drained;
};

WorkQueue::WorkQueue()
    : state_(std::make_shared<State>()), thread_([state = state_] {
        pthread_setname_np(pthread_self(), "disk");
        state->context.run();
        state->drained.set_value();
      }) {}

WorkQueue::~WorkQueue() {
  constexpr std::chrono::seconds kPatience(1);
  state_->open.reset();
  if (state_->drained.get_future().wait_for(kPatience) == std::future_status::ready) {
    thread_.join();
  } else {
    state_->context.stop();
    thread_.detach();
  }
}

void WorkQueue::post(std::function<void()> task) {
  ++state_->unfinished;
  boost::asio::post(state_->context, [state = state_.get(), task = std::move(task)] {
    const Clock::time_point began = Clock::now();
    state->running_since = began;
    task();
    state->task_time = (7 * state->task_time.load() + (Clock::now() - began)) / 8;
    state->running_since = Clock::time_point::max();
    --state->unfinished;
  });
}

std::size_t WorkQueue::unfinished() const { return state_->unfinished; }

Clock::duration WorkQueue::expected_wait() const {
  const auto tasks = static_cast<Clock::rep>(unfinished());
  if (tasks == 0) return {};
  const Clock::time_point now = Clock::now();
  return std::max(tasks * state_->task_time.load(),
                  now - std::min(now, state_->running_since.load()));
}

}  // namespace mendfs::backend

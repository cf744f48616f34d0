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
  std::atomic<Clock::duration> last_task_time = Clock::duration{};
  std::atomic<Clock::time_point> finished_at = Clock::time_point{};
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
    const Clock::time_point ended = state->finished_at = Clock::now();
    state->last_task_time = ended - began;
    state->task_time = (7 * state->task_time.load() + (ended - began)) / 8;
    state->running_since = Clock::time_point::max();
    --state->unfinished;
  });
}

std::size_t WorkQueue::unfinished() const { return state_->unfinished; }

Clock::duration WorkQueue::running_for() const {
  const Clock::time_point now = Clock::now();
  return now - std::min(now, state_->running_since.load());
}

Clock::duration WorkQueue::expected_wait() const {
  // A queue that is avoided for being slow is forgiven after a while, or it could never prove
  // itself.
  constexpr std::chrono::seconds kMemory(5);
  const auto tasks = static_cast<Clock::rep>(unfinished());
  if (tasks == 0 && Clock::now() > state_->finished_at.load() + kMemory) return {};
  const Clock::duration each = std::min(state_->task_time.load(), state_->last_task_time.load());
  return std::max((tasks + 1) * each, running_for());
}

}  // namespace mendfs::backend

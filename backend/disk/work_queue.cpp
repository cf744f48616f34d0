#include "backend/disk/work_queue.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "backend/base/spin.h"

namespace mendfs::backend {

struct WorkQueue::State {
  std::mutex mutex;
  std::condition_variable has_work;
  std::condition_variable has_ended;
  std::deque<std::function<void()>> tasks;
  /// The queues whose next task this one's thread is to run.
  std::deque<std::shared_ptr<State>> round;
  bool is_running = false;
  bool is_closing = false;
  bool is_closed = false;

  std::atomic<std::size_t> unfinished = 0;
  std::atomic<Clock::time_point> running_since = Clock::time_point::max();
  /// A moving average.
  std::atomic<Clock::duration> task_time = Clock::duration{};
  std::atomic<Clock::duration> last_task_time = Clock::duration{};
  std::atomic<Clock::time_point> finished_at = Clock::time_point{};

  [[nodiscard]] bool can_run() const { return !is_running && !tasks.empty(); }

  void push(std::function<void()> task) {
    const std::scoped_lock lock(mutex);
    ++unfinished;
    tasks.push_back(std::move(task));
  }

  void run_next(std::unique_lock<std::mutex>& lock) {
    std::function<void()> task = std::move(tasks.front());
    tasks.pop_front();
    is_running = true;
    lock.unlock();

    const Clock::time_point began = Clock::now();
    running_since = began;
    std::exchange(task, {})();
    const Clock::time_point ended = finished_at = Clock::now();
    last_task_time = ended - began;
    task_time = (7 * task_time.load() + (ended - began)) / 8;
    running_since = Clock::time_point::max();
    --unfinished;

    lock.lock();
    is_running = false;
  }

  void be_visited() {
    std::unique_lock lock(mutex);
    if (can_run()) run_next(lock);
    if (can_run() || is_closing) has_work.notify_one();
  }

  void serve() {
    std::unique_lock lock(mutex);
    while (!is_closing || is_running || !tasks.empty()) {
      if (can_run()) {
        run_next(lock);
      } else if (!round.empty()) {
        const std::shared_ptr<State> other = std::move(round.front());
        round.pop_front();
        lock.unlock();
        running_since = Clock::now();
        other->be_visited();
        running_since = Clock::time_point::max();
        // The record of a commit follows hard on its data.
        spin_until(
            [this] {
              const std::scoped_lock looking(mutex);
              return !round.empty();
            },
            std::chrono::microseconds(150));
        lock.lock();
      } else {
        has_work.wait(lock);
      }
    }
    is_closed = true;
    has_ended.notify_all();
  }
};

WorkQueue::WorkQueue()
    : state_(std::make_shared<State>()), thread_([state = state_] {
        pthread_setname_np(pthread_self(), "disk");
        state->serve();
      }) {}

WorkQueue::~WorkQueue() {
  constexpr std::chrono::seconds kPatience(1);
  std::deque<std::function<void()>> dropped;
  std::unique_lock lock(state_->mutex);
  state_->is_closing = true;
  state_->has_work.notify_one();
  const bool is_closed =
      state_->has_ended.wait_for(lock, kPatience, [this] { return state_->is_closed; });
  dropped.swap(state_->tasks);
  lock.unlock();
  is_closed ? thread_.join() : thread_.detach();
}

void WorkQueue::post(std::function<void()> task) {
  state_->push(std::move(task));
  state_->has_work.notify_one();
}

void WorkQueue::post_by(WorkQueue& courier, std::function<void()> task) {
  state_->push(std::move(task));
  {
    const std::scoped_lock lock(courier.state_->mutex);
    courier.state_->round.push_back(state_);
  }
  courier.state_->has_work.notify_one();
}

void WorkQueue::break_round() {
  const std::scoped_lock lock(state_->mutex);
  for (const std::shared_ptr<State>& queue : std::exchange(state_->round, {})) {
    queue->has_work.notify_one();
  }
}

Clock::duration WorkQueue::usual_time() const { return state_->task_time; }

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

#include "backend/disk/work_queue.h"

#include <algorithm>
#include <atomic>
#include <deque>

#include "backend/runtime/mutex.h"

namespace mendfs::backend {

struct WorkQueue::State {
  Mutex mutex;
  Condition has_changed;
  std::deque<std::function<void()>> jobs GUARDED_BY(mutex);
  bool is_closing GUARDED_BY(mutex) = false;
  bool is_closed GUARDED_BY(mutex) = false;

  std::atomic<std::size_t> unfinished = 0;
  std::atomic<Clock::time_point> running_since = kNever;
  /// A moving average.
  std::atomic<Clock::duration> job_time = Clock::duration{};
  std::atomic<Clock::duration> last_job_time = Clock::duration{};
  std::atomic<Clock::time_point> finished_at = Clock::time_point{};

  void run(std::function<void()> job) {
    const Clock::time_point began = running_since = Clock::now();
    std::exchange(job, {})();
    const Clock::time_point ended = finished_at = Clock::now();
    last_job_time = ended - began;
    job_time = (7 * job_time.load() + (ended - began)) / 8;
    running_since = kNever;
    --unfinished;
  }

  void serve() {
    MutexLock lock(mutex);
    while (!is_closing || !jobs.empty()) {
      if (jobs.empty()) {
        has_changed.wait(mutex);
        continue;
      }
      std::function<void()> job = std::move(jobs.front());
      jobs.pop_front();
      lock.unlock();
      run(std::move(job));
      lock.lock();
    }
    is_closed = true;
    has_changed.notify_all();
  }
};

WorkQueue::WorkQueue()
    : state_(std::make_shared<State>()), thread_("disk", [state = state_] { state->serve(); }) {}

WorkQueue::~WorkQueue() {
  const Clock::time_point deadline = Clock::now() + std::chrono::seconds(1);
  std::deque<std::function<void()>> dropped;
  State& state = *state_;
  const MutexLock lock(state.mutex);
  state.is_closing = true;
  state.has_changed.notify_all();
  while (!state.is_closed && Clock::now() < deadline) state.has_changed.wait(state.mutex, deadline);
  dropped.swap(state.jobs);
  if (!state.is_closed) thread_.detach();
}

void WorkQueue::post(std::function<void()> job) {
  State& state = *state_;
  MutexLock lock(state.mutex);
  state.jobs.push_back(std::move(job));
  ++state.unfinished;
  lock.unlock();
  state.has_changed.notify_all();
}

std::size_t WorkQueue::unfinished() const { return state_->unfinished; }

Clock::duration WorkQueue::running_for() const {
  const Clock::time_point now = Clock::now();
  return now - std::min(now, state_->running_since.load());
}

Clock::duration WorkQueue::expected_wait() const {
  // Forget old timings once idle. Otherwise a queue that is avoided for being slow would never get
  // a job to show that it has recovered.
  constexpr std::chrono::seconds kMemory(5);
  const auto jobs = static_cast<Clock::rep>(unfinished());
  if (jobs == 0 && Clock::now() > state_->finished_at.load() + kMemory) return {};
  const Clock::duration each = std::min(state_->job_time.load(), state_->last_job_time.load());
  return std::max((jobs + 1) * each, running_for());
}

}  // namespace mendfs::backend

#include "fs/fuse/request_loop.h"

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <utility>

#include "backend/base/bulk.h"
#include "backend/base/error.h"
#include "backend/runtime/wait_hook.h"
#include "fs/fuse/spin.h"

namespace mendfs::fs {
namespace {

/// More than WaitingRequests and KernelCache let wait, with some left for other requests.
constexpr std::size_t kMostServingThreads = 80;
/// Each request buffer takes a megabyte.
constexpr std::size_t kMostIdleBuffers = 4;
constexpr std::chrono::microseconds kSpinTime(200);
/// A request that takes this long is worth waking a thread for, if another is waiting. That holds
/// only for those that move data: the rest would just take turns at the metadata lock.
constexpr std::chrono::microseconds kWeightyRequest(50);
constexpr std::chrono::microseconds kSlowRequest(1000);
constexpr std::chrono::milliseconds kWatchInterval(1);
constexpr std::size_t kWatchesBeforeResting = 20;

bool has_more(fuse_session* session) {
  pollfd device{fuse_session_fd(session), POLLIN, 0};
  return ::poll(&device, 1, 0) > 0;
}

}  // namespace

RequestLoop::RequestLoop(fuse_session* session)
    : session_(session), stop_event_(::eventfd(0, EFD_CLOEXEC)) {
  const int device = fuse_session_fd(session);
  if (!stop_event_ || ::fcntl(device, F_SETFL, ::fcntl(device, F_GETFL) | O_NONBLOCK) != 0) {
    throw Error::from_errno("cannot listen to the kernel");
  }
  const std::scoped_lock lock(mutex_);
  threads_.reserve(kMostServingThreads);
  threads_.emplace_back([this] { work(); });
}

RequestLoop::~RequestLoop() {
  {
    const std::scoped_lock lock(mutex_);
    is_ending_ = true;
  }
  followers_.notify_all();
  ::eventfd_write(stop_event_.get(), 1);
  threads_.clear();
}

int RequestLoop::wait(int stop_event) {
  std::array<pollfd, 2> events = {{{stop_event, POLLIN, 0}, {stop_event_.get(), POLLIN, 0}}};
  while (::poll(events.data(), events.size(), -1) <= 0) continue;
  const std::scoped_lock lock(mutex_);
  return error_;
}

void RequestLoop::call_follower() {
  if (idle_threads_ > 0) return followers_.notify_one();
  if (is_ending_ || threads_.size() == kMostServingThreads) return;
  // If no thread can be started, the existing ones will serve the request later.
  std::ignore = Failure::of([&] { threads_.emplace_back([this] { work(); }); });
}

bool RequestLoop::await_lead(std::unique_lock<std::mutex>& lock) {
  ++idle_threads_;
  while (has_leader_ && !is_ending_) {
    if (is_watched_) {
      followers_.wait(lock);
      continue;
    }
    is_watched_ = true;
    has_called_watcher_ = false;
    for (std::size_t quiet = 0; quiet < kWatchesBeforeResting && has_leader_ && !is_ending_;) {
      const std::uint64_t turn = turn_;
      if (followers_.wait_for(lock, kWatchInterval) != std::cv_status::timeout) continue;
      quiet = turn == turn_ ? quiet + 1 : 0;
      if (quiet > 0 && leader_is_serving_) has_leader_ = false;
    }
    is_watched_ = false;
    if (has_leader_ && !is_ending_) followers_.wait(lock);
  }
  --idle_threads_;
  ++turn_;
  has_leader_ = true;
  leader_is_serving_ = has_called_watcher_ = false;
  return !is_ending_;
}

bool RequestLoop::receive(fuse_buf& buffer) {
  int size = 0;
  const auto has_answer = [&] {
    size = fuse_session_receive_buf(session_, &buffer);
    return size != -EAGAIN && size != -EINTR;
  };
  for (bool answered = spin_until(has_answer, kSpinTime); !answered; answered = has_answer()) {
    std::array<pollfd, 2> events = {
        {{fuse_session_fd(session_), POLLIN, 0}, {stop_event_.get(), POLLIN, 0}}};
    if (::poll(events.data(), events.size(), -1) > 0 && events[1].revents != 0) return false;
  }
  if (size > 0) return true;
  const std::scoped_lock lock(mutex_);
  error_ = -size;
  is_ending_ = true;
  ::eventfd_write(stop_event_.get(), 1);
  return false;
}

bool RequestLoop::note_caller(std::uint32_t caller) {
  constexpr std::size_t kRecentRequests = 16;
  if (caller != 0) {
    requests_in_a_row_ = std::exchange(last_caller_, caller) == caller ? requests_in_a_row_ + 1 : 0;
  }
  return requests_in_a_row_ < kRecentRequests;
}

void RequestLoop::hand_over(std::uint64_t turn, const std::unique_lock<std::mutex>& /*held*/) {
  if (turn == turn_ && std::exchange(has_leader_, false)) call_follower();
}

void RequestLoop::serve_queued(Wait kind, std::unique_lock<std::mutex>& lock, std::uint64_t turn) {
  while (const auto queued = waiting_.next(kind)) {
    hand_over(turn, lock);
    lock.unlock();
    process(session_, {.size = queued->size, .mem = queued->bytes.get()});
    lock.lock();
  }
}

void RequestLoop::lead(fuse_buf& buffer) {
  while (receive(buffer)) {
    std::atomic<Clock::duration>& usual = usual_time_[opcode_of(buffer) % kKindsOfRequest];

    const bool hands_over =
        usual.load() >= kSlowRequest ||
        (usual.load() >= kWeightyRequest && moves_data(buffer) && has_more(session_));

    const Wait kind = wait_of(buffer);
    std::unique_lock lock(mutex_);
    const bool has_company = note_caller(caller_of(buffer));
    if (!waiting_.admit(buffer, kind)) continue;
    const std::uint64_t turn = ++turn_;
    has_leader_ = !hands_over;
    leader_is_serving_ = true;
    if (!has_leader_ || (!is_watched_ && !std::exchange(has_called_watcher_, true))) {
      call_follower();
    }
    lock.unlock();

    const bulk::Transit request(buffer.size);
    const Clock::time_point began = Clock::now();
    {
      std::optional<WaitHook> hook;
      if (has_company) hook.emplace([this, turn] { hand_over(turn, std::unique_lock(mutex_)); });
      process(session_, buffer);
    }
    usual =
        (3 * usual.load() + std::min<Clock::duration>(Clock::now() - began, 3 * kSlowRequest)) / 4;

    lock.lock();
    serve_queued(kind, lock, turn);
    if (turn != turn_ || is_ending_) return;
    ++turn_;
    has_leader_ = true;
    leader_is_serving_ = false;
  }
}

void RequestLoop::work() {
  pthread_setname_np(pthread_self(), "fuse");
  fuse_buf buffer{};
  for (std::unique_lock lock(mutex_); await_lead(lock);) {
    lock.unlock();
    lead(buffer);
    lock.lock();
    if (idle_threads_ >= kMostIdleBuffers) std::free(std::exchange(buffer, {}).mem);
  }
  std::free(buffer.mem);
}

}  // namespace mendfs::fs

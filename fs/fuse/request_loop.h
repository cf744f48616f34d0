#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "backend/base/descriptor.h"
#include "backend/runtime/runtime.h"

struct fuse_buf;
struct fuse_session;

namespace mendfs::fs {

/// Takes requests from the kernel and serves them, on as many threads as that needs.
///
/// Waking a thread costs more than most requests do. So one thread, the leader, both listens and
/// serves, and keeps looking for a moment before it sleeps. It lets another take over listening
/// before a request of a kind that has lately been slow, or when requests queue up; and if it is
/// caught out by a slow one, another takes over within two milliseconds.
class RequestLoop {
 public:
  explicit RequestLoop(fuse_session* session);
  /// Waits for the requests that are being served.
  ~RequestLoop();

  /// Returns once the session has ended or the eventfd `stop_event` is readable: 0, or else an
  /// errno.
  [[nodiscard]] int wait(int stop_event);

 private:
  static constexpr std::size_t kKindsOfRequest = 64;

  void work();
  [[nodiscard]] bool await_lead(std::unique_lock<std::mutex>& lock);
  void lead(fuse_buf& buffer);
  /// How many looks it took, or 0 at the end of the session.
  [[nodiscard]] std::size_t receive(fuse_buf& buffer);
  void call_follower();

  fuse_session* const session_;
  const Descriptor stop_event_;
  std::array<std::atomic<Clock::duration>, kKindsOfRequest> usual_time_{};

  std::mutex mutex_;
  std::condition_variable followers_;
  /// Counts up whenever the leader starts or finishes serving, or loses the lead.
  std::uint64_t turn_ = 0;
  bool has_leader_ = false;
  bool leader_is_serving_ = false;
  /// Whether a follower is keeping an eye on the leader.
  bool is_watched_ = false;
  bool has_called_watcher_ = false;
  std::size_t idle_threads_ = 0;
  bool is_ending_ = false;
  int error_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace mendfs::fs

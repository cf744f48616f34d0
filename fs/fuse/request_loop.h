#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "backend/base/descriptor.h"
#include "backend/runtime/runtime.h"
#include "fs/fuse/waiting_requests.h"

namespace mendfs::fs {

/// Takes requests from the kernel and serves them, on as many threads as that needs.
///
/// Waking a thread costs more than most requests do. So one thread, the leader, both listens and
/// serves, and spins briefly before it sleeps. It hands listening over to a follower before a kind
/// of request that has lately been slow, before one that moves data while others are waiting, and
/// when it has to wait while several programs are at work. If a request is slow in another way, a
/// follower takes over within two milliseconds.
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
  /// False at the end of the session.
  [[nodiscard]] bool receive(fuse_buf& buffer);
  void call_follower();
  /// Returns whether other programs have made requests lately.
  [[nodiscard]] bool note_caller(std::uint32_t caller);
  /// Gives up the lead, if this thread still has it.
  void hand_over(std::uint64_t turn, const std::unique_lock<std::mutex>& held);
  void serve_queued(Wait kind, std::unique_lock<std::mutex>& lock, std::uint64_t turn);

  fuse_session* const session_;
  const Descriptor stop_event_;
  std::array<std::atomic<Clock::duration>, kKindsOfRequest> usual_time_{};

  std::mutex mutex_;
  std::condition_variable followers_;
  WaitingRequests waiting_;
  /// Counts up whenever the leader starts or finishes serving, or loses the lead.
  std::uint64_t turn_ = 0;
  std::uint32_t last_caller_ = 0;
  std::size_t requests_in_a_row_ = 0;
  bool has_leader_ = false;
  bool leader_is_serving_ = false;
  /// True while a follower is checking whether the leader is stuck in a request.
  bool is_watched_ = false;
  bool has_called_watcher_ = false;
  std::size_t idle_threads_ = 0;
  bool is_ending_ = false;
  int error_ = 0;
  std::vector<std::jthread> threads_;
};

}  // namespace mendfs::fs

#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "backend/runtime/gate.h"
#include "fs/control/service.h"
#include "fs/volume.h"

namespace mendfs::fs {

/// The volume behind a mount. Whether a volume takes writes is decided only when it is opened, so
/// to change that, this class reopens it while the mount stays and requests wait. Any thread may
/// call it.
class MountedVolume {
 public:
  /// Opens the volume and starts its threads.
  MountedVolume(VolumeDirectory directory, const Options& options,
                std::filesystem::path mount_point);

  /// Keeps the volume open. A thread may hold only one, and must not wait for another request
  /// meanwhile.
  using Use = std::unique_ptr<Volume, std::function<void(Volume*)>>;
  /// For a kernel request: a reopening waits for it to end. Throws Error(EIO) while the volume
  /// cannot be opened.
  [[nodiscard]] Use use();
  /// For a long command: a reopening fails with EBUSY if the command does not end soon.
  [[nodiscard]] Use use_for_command();

  /// See Service::handle().
  [[nodiscard]] Json handle(const Json& request, const Progress& progress);

  [[nodiscard]] const std::filesystem::path& path() const { return directory_.path(); }
  [[nodiscard]] const std::filesystem::path& mount_point() const { return mount_point_; }
  [[nodiscard]] std::uint64_t openings() const { return openings_; }
  /// The current volume's events. A reopening posts kDisksChanged.
  [[nodiscard]] Events& events() { return events_; }

  /// Changes the options, as a remount does. With `must_write`, it throws unless the volume then
  /// takes writes. If it throws, the options are as they were.
  void change_options(Options wanted, bool must_write);

  /// While the result lives, a volume that is read-only for lack of disks is reopened when any
  /// arrive. `on_reopened` is called after each reopening, with no lock that a request needs.
  [[nodiscard]] std::shared_ptr<void> watch(std::function<void()> on_reopened);

  /// No other call may be running, or follow.
  void close();

 private:
  /// The disks that answer, and their states.
  using DiskStates = std::vector<std::pair<backend::DiskId, backend::DiskState>>;

  [[nodiscard]] Use use_through(Gate& gate);
  [[nodiscard]] DiskStates disk_states() const;
  void open(const Options& options) REQUIRES(change_mutex_);
  /// If the volume cannot be opened with `options`, these two open it read-only, and throw.
  void reopen(const Options& options) REQUIRES(change_mutex_);
  void replace_volume(const Options& options) REQUIRES(change_mutex_);
  Wakeup look_for_late_disks();

  const VolumeDirectory directory_;
  const std::filesystem::path mount_point_;
  Events events_;

  /// Held for a whole change, and taken first.
  Mutex change_mutex_;
  Options options_ GUARDED_BY(change_mutex_);
  DiskStates disks_at_opening_ GUARDED_BY(change_mutex_);
  DiskStates last_seen_ GUARDED_BY(change_mutex_);
  std::function<void()> on_reopened_ GUARDED_BY(change_mutex_);
  /// The kernel's references to inodes, between two openings.
  decltype(State::references) references_ GUARDED_BY(change_mutex_);

  /// A reopening shuts both gates, in this order.
  Gate commands_;
  Gate requests_;
  /// Null after a failed reopening.
  std::unique_ptr<Volume> volume_;
  std::shared_ptr<void> forwarding_events_;
  std::optional<Service> service_;
  std::atomic<std::uint64_t> openings_ = 0;
};

}  // namespace mendfs::fs

#include "fs/mounted_volume.h"

#include <nlohmann/json.hpp>

#include "backend/runtime/logging.h"

namespace mendfs::fs {
namespace {

/// Reopen only once the disks have not changed for this long, since several often arrive together.
constexpr std::chrono::milliseconds kLateDiskInterval(700);
constexpr std::chrono::seconds kReopeningPause(5);
/// Long enough for `status` and its like to end.
constexpr std::chrono::seconds kCommandTimeout(3);

}  // namespace

MountedVolume::MountedVolume(VolumeDirectory directory, const Options& options,
                             std::filesystem::path mount_point)
    : directory_(std::move(directory)), mount_point_(std::move(mount_point)) {
  const MutexLock lock(change_mutex_);
  open(options);
}

MountedVolume::Use MountedVolume::use_through(Gate& gate) {
  gate.enter();
  if (volume_) return {volume_.get(), [&gate](Volume*) { gate.leave(); }};
  gate.leave();
  throw Error(EIO, "the volume could not be opened again; see the log");
}

MountedVolume::Use MountedVolume::use() { return use_through(requests_); }

MountedVolume::Use MountedVolume::use_for_command() { return use_through(commands_); }

Json MountedVolume::handle(const Json& request, const Progress& progress) {
  const Use held = use_for_command();
  return service_->handle(request, progress);
}

MountedVolume::DiskStates MountedVolume::disk_states() const {
  DiskStates disks;
  for (const backend::DiskStatus& disk : volume_->pool.disks()) {
    if (is_readable(disk.state) || disk.is_kept_out()) {
      disks.emplace_back(disk.member.id, disk.state);
    }
  }
  return disks;
}

void MountedVolume::open(const Options& options) {
  auto volume = std::make_unique<Volume>(directory_, options);
  volume->metadata.lock()->references = references_;
  volume->start();

  // `force` and the wait for disks apply to this opening only.
  options_ = *volume->options;
  options_.force = false;
  options_.disk_wait = {};
  options_.on_waiver = {};
  options_.unlocked = {volume->pool.identity(), volume->pool.key_slot()};

  volume_ = std::move(volume);
  forwarding_events_ = volume_->pool.events().listen([this](Event event) { events_.post(event); });
  service_.emplace(*volume_, mount_point_);
  references_.clear();
  disks_at_opening_ = disk_states();
  ++openings_;
}

void MountedVolume::replace_volume(const Options& options) {
  if (volume_) {
    references_ = volume_->metadata.lock()->references;
    if (const Failure failure = Failure::of([&] { volume_->close(); })) {
      logging::warning(failure.message);
    }
    service_.reset();
    forwarding_events_.reset();
    volume_.reset();
  }
  try {
    open(options);
  } catch (const std::exception&) {
    const bool was_read_only = std::exchange(options_.read_only, true);
    try {
      open(Options(options_));
    } catch (const std::exception& error) {
      logging::warning(error.what());
    }
    options_.read_only = was_read_only;
    throw;
  }
}

void MountedVolume::reopen(const Options& options) {
  directory_.expect_in_place();
  if (!commands_.shut_once_empty(Clock::now() + kCommandTimeout)) {
    throw Error(EBUSY, "a command is using the volume; wait for it to end, or interrupt it");
  }
  requests_.shut();
  const std::uint64_t before = openings_;
  const Failure failure = Failure::of([&] {
    change_mutex_.assume_held();
    // If this throws, the volume stays open, with the changes that could not be committed.
    if (volume_) volume_->committer.commit();
    replace_volume(options);
  });
  requests_.open();
  commands_.open();
  events_.post(kDisksChanged);
  if (on_reopened_ && openings_ != before) on_reopened_();
  failure.throw_if_failed();
}

void MountedVolume::change_options(Options wanted, bool must_write) {
  const MutexLock lock(change_mutex_);
  wanted.unlocked = options_.unlocked;
  wanted.disk_wait = {};
  if (volume_ && wanted.read_only == volume_->options->read_only &&
      (!must_write || volume_->access.is_writable())) {
    wanted.force = false;
    options_ = wanted;
    wanted.force = volume_->options->force;
    return volume_->set_options(wanted);
  }
  const Options former = options_;
  reopen(wanted);
  if (!must_write || volume_->access.is_writable()) return;
  const std::string reason = volume_->access.read_only_reason();
  reopen(former);
  throw Error(EROFS, "it stays read-only: " + reason);
}

Wakeup MountedVolume::look_for_late_disks() {
  const Wakeup when_disks_change{.events = kDisksChanged};
  const MutexLock lock(change_mutex_);
  if (volume_) {
    if (options_.read_only || volume_->access.epoch.number != 0) return when_disks_change;
    const DiskStates now = disk_states();
    if (std::exchange(last_seen_, now) != now) return Wakeup::after(kLateDiskInterval);
    std::erase_if(disks_at_opening_,
                  [&](const auto& disk) { return std::ranges::count(now, disk) == 0; });
    if (disks_at_opening_ == now) return when_disks_change;
  }
  try {
    reopen(Options(options_));
  } catch (const std::exception&) {
    logging::warning("cannot open the volume for writing: " + Failure::current().message);
    return Wakeup::after(kReopeningPause);
  }
  if (volume_->access.is_writable()) logging::info("enough disks are there; it now takes writes");
  return when_disks_change;
}

std::shared_ptr<void> MountedVolume::watch(std::function<void()> on_reopened) {
  const MutexLock lock(change_mutex_);
  on_reopened_ = std::move(on_reopened);
  auto thread = std::make_shared<Worker>(
      "late-disks", [this](const std::stop_token&) { return look_for_late_disks(); }, &events_);
  return {nullptr, [this, thread = std::move(thread)](void*) mutable {
            thread.reset();
            const MutexLock ending(change_mutex_);
            on_reopened_ = {};
          }};
}

void MountedVolume::close() {
  if (volume_) volume_->close();
}

}  // namespace mendfs::fs

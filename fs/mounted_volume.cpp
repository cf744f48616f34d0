#include "fs/mounted_volume.h"

#include <nlohmann/json.hpp>
#include <thread>

#include "backend/runtime/logging.h"

namespace mendfs::fs {
namespace {

/// Disks that arrive together are judged together: a look must find what the one before it did.
constexpr std::chrono::milliseconds kLateDiskInterval(700);
constexpr std::chrono::seconds kReopeningPause(5);
/// Long enough for `status` and its like to end.
constexpr std::chrono::seconds kCommandPatience(3);

}  // namespace

MountedVolume::MountedVolume(VolumeDirectory directory, Options options,
                             std::filesystem::path mount_point)
    : directory_(std::move(directory)), mount_point_(std::move(mount_point)) {
  open(std::move(options));
}

Volume& MountedVolume::open_volume() const {
  if (!volume_) throw Error(EIO, "the volume could not be opened again; see the log");
  return *volume_;
}

MountedVolume::Use MountedVolume::use() {
  const std::scoped_lock turn(turnstile_);
  std::shared_lock lock(requests_);
  return {std::move(lock), open_volume()};
}

MountedVolume::Use MountedVolume::use_at_length() {
  std::shared_lock lock(commands_);
  return {std::move(lock), open_volume()};
}

Json MountedVolume::handle(const Json& request, const Progress& progress) {
  const Use held = use_at_length();
  return service_->handle(request, progress);
}

MountedVolume::DiskStates MountedVolume::disk_states() const {
  DiskStates disks;
  for (const backend::DiskStatus& disk : volume_->store().pool().disks()) {
    if (is_readable(disk.state) || disk.is_kept_out()) {
      disks.emplace_back(disk.member.id, disk.state);
    }
  }
  return disks;
}

void MountedVolume::open(Options options) {
  auto volume = std::make_unique<Volume>(directory_, std::move(options));
  Store& store = volume->store();
  store.lock()->references = references_;
  volume->start();

  // What the admin waived or waited for was meant for this opening alone.
  options_ = store.options();
  options_.force = false;
  options_.disk_wait = {};
  options_.on_waiver = {};
  options_.unlocked = {store.pool().identity(), store.pool().key_slot()};
  volume_ = std::move(volume);
  service_.emplace(*volume_, mount_point_);
  references_.clear();
  judged_with_ = disk_states();
  ++openings_;
}

void MountedVolume::reopen(const Options& options) {
  directory_.expect_in_place();
  std::unique_lock commands(commands_, std::defer_lock);
  for (const Clock::time_point end = Clock::now() + kCommandPatience; !commands.try_lock();) {
    if (Clock::now() > end) {
      throw Error(EBUSY, "a command is using the volume; wait for it to end, or interrupt it");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  std::unique_lock turn(turnstile_);
  std::unique_lock requests(requests_);
  if (volume_) {
    // Changes that cannot be committed stay in memory, with the volume.
    volume_->store().committer().commit();
    references_ = volume_->store().lock()->references;
    if (const Failure failure = Failure::of([&] { volume_->close(); })) {
      logging::warning(failure.message);
    }
    service_.reset();
    volume_.reset();
  }
  const Failure failure = Failure::of([&] { open(options); });
  if (failure) {
    Options fallback = options_;
    fallback.read_only = true;
    const bool was_read_only = options_.read_only;
    std::ignore = Failure::of([&] { open(fallback); });
    options_.read_only = was_read_only;
  }
  requests.unlock();
  turn.unlock();
  commands.unlock();
  if (on_reopened_ && volume_) on_reopened_();
  failure.throw_if_failed();
}

void MountedVolume::retune(const Options& wanted) {
  Options options = wanted;
  options.force = volume_->store().options().force;
  volume_->store().set_options(options);
  // A rate that `mendfs pace` has set stays, unless the option changes.
  Upkeep& upkeep = volume_->upkeep();
  if (wanted.scrub_bytes_per_second != options_.scrub_bytes_per_second) {
    upkeep.scrubber().pace().bytes_per_second = wanted.scrub_bytes_per_second;
  }
  if (wanted.repair_bytes_per_second != options_.repair_bytes_per_second) {
    upkeep.repairer().pace().bytes_per_second = wanted.repair_bytes_per_second;
  }
  options_ = wanted;
  options_.force = false;
}

void MountedVolume::change_options(Options wanted, bool must_write) {
  const std::scoped_lock lock(changing_);
  wanted.unlocked = options_.unlocked;
  wanted.disk_wait = {};
  if (volume_ && wanted.read_only == volume_->store().options().read_only &&
      (!must_write || volume_->store().is_writable())) {
    return retune(wanted);
  }
  const Options former = options_;
  reopen(wanted);
  if (!must_write || volume_->store().is_writable()) return;
  const std::string reason = volume_->store().read_only_reason();
  reopen(former);
  throw Error(EROFS, "it stays read-only: " + reason);
}

Clock::duration MountedVolume::look_for_late_disks() {
  const std::scoped_lock lock(changing_);
  if (volume_) {
    if (options_.read_only || volume_->store().epoch().number != 0) return kLateDiskInterval;
    const DiskStates now = disk_states();
    if (std::exchange(last_seen_, now) != now) return kLateDiskInterval;
    std::erase_if(judged_with_,
                  [&](const auto& disk) { return std::ranges::count(now, disk) == 0; });
    if (judged_with_ == now) return kLateDiskInterval;
  }
  if (const Failure failure = Failure::of([&] { reopen(Options(options_)); })) {
    logging::warning("cannot open the volume for writing: " + failure.message);
    return kReopeningPause;
  }
  if (volume_->store().is_writable()) logging::info("enough disks are there; it now takes writes");
  return kLateDiskInterval;
}

std::shared_ptr<void> MountedVolume::watch(std::function<void()> on_reopened) {
  const std::scoped_lock lock(changing_);
  on_reopened_ = std::move(on_reopened);
  auto thread = std::make_shared<Ticker>(
      "late-disks", [this](const std::stop_token&) { return look_for_late_disks(); });
  return {nullptr, [this, thread = std::move(thread)](void*) mutable {
            thread.reset();
            const std::scoped_lock ending(changing_);
            on_reopened_ = {};
          }};
}

void MountedVolume::close() {
  if (volume_) volume_->close();
}

}  // namespace mendfs::fs

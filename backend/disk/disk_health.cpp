// When a disk counts as missing or failed, and when it is brought online again.

#include <fmt/core.h>

#include <algorithm>

#include "backend/disk/disk.h"
#include "backend/runtime/logging.h"

namespace mendfs::backend {
namespace {

// Allow many read errors: a disk with bad sectors is still useful, and each error makes the next
// probe reread the label, which exposes a dead disk at once. A disk that fails writes is useless.
constexpr std::size_t kMaxReadErrorsInARow = 32;
constexpr std::size_t kMaxWriteErrorsInARow = 3;

constexpr std::chrono::seconds kFirstRetryPause(2);
constexpr std::chrono::minutes kLongestRetryPause(5);

class OtherMemberAtPath : public Error {
 public:
  explicit OtherMemberAtPath(const Uuid& found)
      : Error(ENODEV, "another disk of this volume is at its path"), disk(found) {}

  Uuid disk;
};

class LabelIsLost : public Error {
 public:
  LabelIsLost() : Error(ENODEV, reason_for(Standing::kUnlabelled)) {}
};

bool refuses_writes(int code) { return code == EROFS || code == EACCES || code == EPERM; }

auto label_versions_in(Directory& directory) {
  return std::array{directory.stat(kLabelNames[0]), directory.stat(kLabelNames[1])};
}

}  // namespace

void Disk::begin_epoch(Epoch epoch) {
  const MutexLock lock(mutex_);
  if (!is_scan_only_) epoch_ = epoch;
}

std::filesystem::path Disk::path() const {
  const MutexLock lock(mutex_);
  return status_.member.path;
}

void Disk::look_for_at(const std::filesystem::path& path) {
  const MutexLock lock(mutex_);
  status_.member.path = path;
  status_.other_member.reset();
  found_at_path_.reset();
  retry_at_ = {};
  pool_->events.post(kDisksChanged);
}

void Disk::forget_stamp() {
  const MutexLock lock(mutex_);
  status_.member.stamp = {};
}

void Disk::lock() {
  if (!directory_for(Direction::kRead)->try_lock()) {
    throw Error(EBUSY, "another mendfs is writing to it");
  }
}

bool Disk::admits(const Label& label, Directory& directory) {
  const AdmissionTest test = is_scan_only_ ? nullptr : pool_->admission_test();
  const Standing standing = test ? test(status().member, label, directory) : Standing::kInStep;
  {
    const MutexLock lock(mutex_);
    status_.standing = standing;
    status_.other_member.reset();
  }
  if (standing != Standing::kInStep) fail(reason_for(standing));
  return standing == Standing::kInStep;
}

void Disk::fail(const std::string& reason) { change_state(DiskState::kFailed, reason); }

void Disk::change_state(DiskState state, const std::string& reason) {
  // Declared before the lock, so that these close after it: closing may wait for the disk.
  std::shared_ptr<Directory> directory;
  decltype(open_files_) files;
  // Unlock explicitly: a thread stuck in I/O may keep the directory open, and so locked, for long.
  const std::shared_ptr<void> unlocker(nullptr, [&](void*) {
    if (directory) directory->unlock();
  });
  const MutexLock lock(mutex_);

  // The disk may have been failed while the caller's I/O was in progress. Do not revive it.
  if (is_readable(state) && !directory_) return;

  const Clock::time_point now = Clock::now();
  // A disk that fails again soon after each retry counts as unavailable since its first failure.
  const bool relapse = state != DiskState::kMissing && retry_pause_ > Clock::duration::zero() &&
                       now - retry_at_ <= kLongestRetryPause;
  if ((state == DiskState::kFailed || state == DiskState::kReadOnly) && now >= retry_at_) {
    if (!relapse) retry_pause_ = {};
    retry_pause_ =
        std::clamp<Clock::duration>(2 * retry_pause_, kFirstRetryPause, kLongestRetryPause);
    retry_at_ = now + retry_pause_;
  }
  if (state != DiskState::kOnline) stamped_ = false;
  status_.is_too_full = false;
  if (!is_readable(state)) {
    directory.swap(directory_);
    files.swap(open_files_);
    for (const auto& created : std::exchange(created_files_, {})) {
      if (const auto handle = created.lock()) files.emplace_back("", handle->revoke());
    }
  }
  const DiskState before = std::exchange(status_.state, state);
  if (before != state) found_at_path_.reset();
  const bool first_look = status_.arrivals == 0 && status_.reason.empty();
  status_.reason = reason;
  if (before == state && !first_look) return;

  pool_->events.post(kDisksChanged);
  if (before == DiskState::kOnline && !relapse) status_.left_at = now;
  if (is_readable(before) && state == DiskState::kFailed && !suspect_ && !status_.is_kept_out()) {
    ++status_.errors;
  }
  if (is_readable(state)) ++status_.arrivals;
  if (state != DiskState::kOnline) {
    logging::warning(
        fmt::format("disk {} is {}: {}", status_.member.path.native(), name_of(state), reason));
  } else if (!first_look) {
    logging::info(fmt::format("disk {} is back", status_.member.path.native()));
  }
}

void Disk::count_error(Direction direction, const Error& error) {
  const int code = error.code();
  if (code == ENOENT || code == ENODEV || is_local_shortage(code)) return;
  if (is_out_of_space(code)) return note_full();
  bool give_up = false;
  {
    const MutexLock lock(mutex_);
    if (!is_readable(status_.state)) return;
    ++status_.errors;
    status_.failed_removals += direction == Direction::kFree ? 1 : 0;
    suspect_ = true;
    pool_->events.post(kDiskError);
    std::size_t& in_a_row = errors_in_a_row_[static_cast<std::size_t>(direction)];
    give_up = ++in_a_row >=
              (direction == Direction::kRead ? kMaxReadErrorsInARow : kMaxWriteErrorsInARow);
  }
  if (direction != Direction::kRead && refuses_writes(code)) {
    change_state(DiskState::kReadOnly, error.what());
  } else if (give_up) {
    fail(std::string("its I/O keeps failing: ") + error.what());
  }
}

bool Disk::needs_stamp() const {
  const bool has_present_key = status_.key_slot() == pool_->key_slot();
  return epoch_ && !(stamped_ && has_present_key) && Clock::now() >= retry_at_;
}

Disk::Contents Disk::contents_at_path() const {
  std::unique_ptr<Directory> directory;
  const Failure failure = Failure::of([&] { directory = pool_->open_directory(path()); });
  if (failure.code == ENOENT || failure.code == ENOTDIR) return {};
  failure.throw_if_failed();
  return {true, has_shard_folders(*directory), label_versions_in(*directory)};
}

bool Disk::needs_probe() {
  MutexLock lock(mutex_);
  if (status_.state == DiskState::kFailed) return Clock::now() >= retry_at_;
  const std::shared_ptr<Directory> directory = directory_;
  lock.unlock();
  try {
    if (!directory) {
      const Contents found = contents_at_path();
      const MutexLock relock(mutex_);
      return std::exchange(found_at_path_, found) != found;
    }
    if (!directory->is_still_at_path()) return true;
    const LabelVersions versions = label_versions_in(*directory);
    const Space space = directory->space();
    const MutexLock relock(mutex_);
    note_space(space);
    return suspect_ || versions != label_versions_ || needs_stamp();
  } catch (const Error&) {
    return true;
  }
}

void Disk::probe() {
  std::shared_ptr<Directory> directory;
  {
    const MutexLock lock(mutex_);
    if (status_.state == DiskState::kFailed && Clock::now() < retry_at_) return;
    directory = directory_;
  }
  try {
    directory ? recheck(*directory) : bring_online();
  } catch (const Error& error) {
    if (is_local_shortage(error.code())) {
      const MutexLock lock(mutex_);
      found_at_path_.reset();
      throw;
    }
    {
      const auto* other_member = dynamic_cast<const OtherMemberAtPath*>(&error);
      const MutexLock lock(mutex_);
      status_.other_member =
          other_member != nullptr ? std::optional(other_member->disk) : std::nullopt;
      const bool is_unlabelled = dynamic_cast<const LabelIsLost*>(&error) != nullptr;
      status_.standing = is_unlabelled ? Standing::kUnlabelled : Standing::kInStep;
    }
    const bool gone = error.code() == ENOENT || error.code() == ENOTDIR || error.code() == ENODEV;
    change_state(gone ? DiskState::kMissing : DiskState::kFailed,
                 error.code() == ENOENT ? "its directory is gone" : error.what());
    if (error.code() == ENOTSUP || error.code() == EBUSY) throw;
  }
}

void Disk::bring_online() {
  std::shared_ptr<Directory> directory = pool_->open_directory(path());
  if (const std::optional<Label> label = own_label(*directory)) {
    const bool is_admitted = admits(*label, *directory);
    MutexLock lock(mutex_);
    const bool is_our_number = epoch_ && label->epoch.number == epoch_->number;
    const bool may_have_other_writer = epoch_ && status_.member.is_owned;
    lock.unlock();
    // A disk that is kept out, or that has our own epoch number, fences this daemon only if another
    // process has it locked. With equal numbers, a live daemon will stop when it sees our stamp.
    if (may_have_other_writer && ((is_admitted && !is_our_number) || !directory->try_lock())) {
      fence_if_superseded(*label);
    }
    if (!is_admitted) return;
  }
  const Space space = directory->space();
  bool writing = false;
  {
    const MutexLock relock(mutex_);
    note_space(space);
    status_.ballast_bytes = 0;
    errors_in_a_row_ = {};
    durable_folders_.clear();
    directory_ = directory;
    writing = epoch_ && !pool_->fenced;
  }
  writing ? stamp(*directory) : change_state(DiskState::kOnline, "");
}

void Disk::recheck(Directory& directory) {
  if (!directory.is_still_at_path()) {
    throw Error(ENODEV, "its directory was removed, renamed or unmounted");
  }
  const LabelVersions versions = label_versions_in(directory);
  const Space space = directory.space();
  bool doubt = false;
  bool unstamped = false;
  {
    const MutexLock lock(mutex_);
    note_space(space);
    doubt = std::exchange(suspect_, false) || versions != label_versions_;
    unstamped = needs_stamp();
  }
  if ((doubt || unstamped) && !is_still_admitted(directory)) return;
  if (unstamped && !pool_->fenced) stamp(directory);
}

// Rereads the label, and returns false if the disk must be kept out. A backup may be unpacked over
// a disk that is in use, and must not then be stamped as current.
bool Disk::is_still_admitted(Directory& directory) {
  const std::optional<Label> before = status().label;
  const std::optional<Label> label = own_label(directory);
  if (!label) return true;
  fence_if_superseded(*label);
  MutexLock lock(mutex_);
  const bool is_writing = epoch_ && !pool_->fenced;
  lock.unlock();
  return !is_writing || label == before || admits(*label, directory);
}

/// Reads and checks the label. The result is empty only for a scan-only disk.
std::optional<Label> Disk::own_label(Directory& directory) {
  const LabelVersions versions = label_versions_in(directory);
  std::optional<Label> label;
  if (versions[0] || versions[1]) {
    const Clock::time_point began = Clock::now();
    label = read_label(directory, pool_->identity.key.get()).label;
    latency_.note((Clock::now() - began) / kLabelNames.size(), kBlockBytes);
  }
  if (!label && !has_shard_folders(directory)) {
    throw Error(ENODEV, !versions[0] && !versions[1] ? "its directory has no label"
                        : pool_->identity.key
                            ? "its label is damaged, or was not made with this volume's key"
                            : "both copies of its label are damaged");
  }
  if (!label && !is_scan_only_) throw LabelIsLost();
  if (label && label->volume != pool_->identity.volume) {
    throw Error(ENODEV, "a disk of another volume is at its path");
  }
  if (!is_scan_only_ && label->disk != uuid_) throw OtherMemberAtPath(label->disk);
  const MutexLock lock(mutex_);
  // Stamping without the master key would erase the label's key slot.
  if (epoch_ && label->key_slot && !pool_->identity.key) {
    throw Error(ENODEV, "it is encrypted, and the volume was opened with no key");
  }
  label_versions_ = versions;
  return status_.label = label;
}

void Disk::fence_if_superseded(const Label& label) {
  const MutexLock lock(mutex_);
  if (epoch_ && label.epoch != *epoch_ && label.epoch.number >= epoch_->number &&
      !pool_->fenced.exchange(true)) {
    logging::warning(fmt::format("another daemon has written to disk {}; this one writes no more",
                                 status_.member.path.native()));
  }
}

// The disk is in step, and is locked before the write. So the label that is overwritten holds
// nothing that the history lacks.
void Disk::stamp(Directory& directory) {
  if (!directory.try_lock()) throw Error(EBUSY, "another mendfs is writing to it");
  MutexLock lock(mutex_);
  Label label = pool_->label_for(uuid_, *epoch_);
  // Omit the last commit for a rejoining disk: if this epoch crashes before it logs the rejoin, the
  // disk must still count as restored.
  if (status_.member.stamp == Stamp{}) label.last_commit = {};
  lock.unlock();
  try {
    const Failure failure =
        Failure::of([&] { write_label(directory, label, pool_->identity.key.get()); });
    if (is_out_of_space(failure.code)) {
      directory.remove(kBallastName);
      write_label(directory, label, pool_->identity.key.get());
      const Space space = directory.space();
      const MutexLock relock(mutex_);
      note_space(space);
    } else {
      failure.throw_if_failed();
    }
  } catch (const Error& error) {
    if (!refuses_writes(error.code()) && !is_out_of_space(error.code())) throw;
    change_state(DiskState::kReadOnly, error.what());
    const MutexLock relock(mutex_);
    status_.is_too_full = is_out_of_space(error.code()) && status_.state == DiskState::kReadOnly;
    return;
  }
  lock.lock();
  stamped_ = directory_.get() == &directory;
  status_.label = label;
  status_.member.stamp = label.stamp();
  lock.unlock();
  change_state(DiskState::kOnline, "");
}

std::size_t Disk::check_label(bool repair) {
  const std::shared_ptr<Directory> directory = directory_for(Direction::kRead);
  const LabelCopies copies = read_label(*directory, pool_->identity.key.get());
  const bool has_present_key = copies.label && copies.label->key_slot == pool_->key_slot();
  const std::size_t intact = has_present_key ? copies.intact : 0;
  if (repair && intact < kLabelNames.size()) relabel();
  return intact;
}

void Disk::relabel() {
  if (is_still_admitted(*directory_for(Direction::kRead))) stamp(*directory_for(Direction::kWrite));
}

}  // namespace mendfs::backend

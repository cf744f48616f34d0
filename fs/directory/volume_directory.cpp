#include "fs/directory/volume_directory.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <fstream>

#include "backend/base/file_hash.h"
#include "backend/base/text.h"
#include "backend/disk/label.h"
#include "backend/runtime/logging.h"
#include "codec/layout.h"
#include "fs/directory/paths.h"
#include "meta/working_copy.h"

namespace mendfs::fs {
namespace {

constexpr std::uint64_t kDatabaseBallastBytes = 2 * kMiB;

namespace stdfs = std::filesystem;

constexpr std::string_view kScratchPrefix = "scratch-";

/// False only if `path` certainly does not exist.
bool is_present(const stdfs::path& path) {
  if (::access(path.c_str(), F_OK) == 0) return true;
  if (errno == ENOENT || errno == ENOTDIR) return false;
  const std::string directory = path.parent_path();
  if (errno == EACCES) throw Error(EACCES, "only its owner or root may use " + directory);
  throw Error::from_errno("cannot open " + directory);
}

struct stat status_of(const stdfs::path& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) {
    throw Error::from_errno("cannot examine " + path.native());
  }
  return status;
}

Descriptor make_file(const stdfs::path& path) {
  Descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (!file) throw Error::from_errno(fmt::format("cannot open {}", path.native()));
  return file;
}

/// SQLite writes beside a database even to read it.
void expect_writable(const stdfs::path& directory) {
  const std::string& name = directory.native();
  for (const stdfs::path& path : {directory, directory / kLockName, directory / kDatabaseName}) {
    if (::faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) == 0 || errno == ENOENT) continue;
    if (errno == EROFS) {
      throw Error(EROFS, fmt::format("the file system that holds {} is read-only; remount it `rw`. "
                                     "To read the files meanwhile, run `mendfs recover NEW_VOLUME "
                                     "DISK... --read-only`, and mount that with `-o ro`",
                                     name));
    }
    if (errno != EACCES) throw Error::from_errno("cannot write to " + path.native());
    throw Error(EACCES, fmt::format("{} belongs to user {}, and you may not write to it; run this "
                                    "as its owner or root, or use `chown -R` on {}",
                                    path.native(), status_of(path).st_uid, shell_quoted(name)));
  }
}

Descriptor take_lock(const stdfs::path& directory) {
  expect_writable(directory);
  Descriptor lock = make_file(directory / kLockName);
  if (::flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno == EWOULDBLOCK) return {};
  throw Error::from_errno(fmt::format("cannot lock {}", directory.native()));
}

void put_file(const stdfs::path& volume, const char* name, ByteView bytes) {
  const auto directory = backend::open_posix_directory(volume);
  backend::replace_file(*directory, name, bytes);
  directory->sync_folder(".");
  hand_to_owner(volume, volume / name);
}

stdfs::path clean_marker_of(const stdfs::path& database) { return database.native() + ".seal"; }

/// Empty if SQLite's write-ahead log holds changes that the file lacks.
std::string hash_of(const stdfs::path& database) {
  return meta::has_wal(database) ? "" : quick_hash_of_file(database);
}

/// Whether `name` is something that is of no use without the database.
bool is_leftover(const std::string& name) {
  return name == kLockName || name == kSocketName || name == "lost+found" ||
         name == backend::kBallastName || name.starts_with(kKeySlotName) ||
         name.starts_with(kScratchPrefix) || name.starts_with(std::string(kDatabaseName) + "-") ||
         name.starts_with(std::string(kDatabaseName) + ".");
}

/// Only for a directory that is marked as unfinished: its database is then that attempt's own.
void remove_attempt(const stdfs::path& path) {
  if (is_present(path / kDatabaseName)) {
    meta::WorkingCopy::remove(path / kDatabaseName);
    stdfs::remove(clean_marker_of(path / kDatabaseName));
  }
  stdfs::remove(path / kRescueName);
}

void expect_volume(const stdfs::path& path) {
  const std::string& name = path.native();
  if (is_present(path / kUnfinishedName)) {
    throw Error(EINVAL, fmt::format("`mendfs create` or `mendfs recover` has not finished with {}; "
                                    "wait for it, or run it again",
                                    name));
  }
  if (is_present(path / kDatabaseName)) return;
  if (is_present(path / backend::kLabelNames[0])) {
    throw Error(EINVAL, fmt::format("{} is a disk, not a volume; name the VOLUME directory that "
                                    "was given to `mendfs create`, or its mount point",
                                    name));
  }
  for (const Mount& mount : mendfs_mounts()) {
    if (mount.volume == path) {
      throw Error(ENOENT, fmt::format("the VOLUME directory of {} is no longer at {}; name it by "
                                      "its new path, move it back, or unmount",
                                      mount.directory.native(), name));
    }
    if (!is_within(path, mount.directory)) continue;
    throw Error(EINVAL, fmt::format("{} is inside a mount; name the mount point, {}", name,
                                    mount.directory.native()));
  }
  throw Error(ENOENT, fmt::format("there is no volume at {}; check the path, or if its database is "
                                  "lost, run `mendfs recover {} DISK...`",
                                  name, shell_quoted(name)));
}

}  // namespace

uid_t owner_of(const stdfs::path& path) { return status_of(path).st_uid; }

void hand_to_owner(const stdfs::path& volume, const stdfs::path& file) {
  const struct stat owner = status_of(volume);
  if (::geteuid() == 0 && owner.st_uid != 0 &&
      ::lchown(file.c_str(), owner.st_uid, owner.st_gid) != 0) {
    logging::warning(
        Error::from_errno("cannot give " + file.native() + " to the volume's owner").what());
  }
}

std::uint64_t VolumeDirectory::free_bytes() const {
  // Uses the lock's descriptor, which stays valid if the directory is renamed.
  struct statvfs status{};
  if (::fstatvfs(lock_->get(), &status) != 0) {
    throw Error::from_errno("cannot measure " + path_.native());
  }
  return status.f_blocks == 0 ? UINT64_MAX : status.f_bavail * status.f_frsize;
}

bool VolumeDirectory::is_in_place() const {
  struct stat held{};
  struct stat found{};
  return ::fstat(lock_->get(), &held) == 0 && ::stat((path_ / kLockName).c_str(), &found) == 0 &&
         held.st_dev == found.st_dev && held.st_ino == found.st_ino;
}

void VolumeDirectory::expect_in_place() const {
  if (is_in_place()) return;
  throw Error(ESTALE, fmt::format("the VOLUME directory is no longer at {}; move it back, or "
                                  "unmount and mount it from where it is",
                                  path_.native()));
}

bool VolumeDirectory::create_ballast() const {
  if (!is_in_place() || free_bytes() < 4 * kDatabaseBallastBytes) return false;
  if (backend::open_posix_directory(path_)->preallocate(backend::kBallastName,
                                                        kDatabaseBallastBytes)) {
    hand_to_owner(path_, path_ / backend::kBallastName);
  }
  return true;
}

void VolumeDirectory::drop_ballast_if_short() const {
  std::error_code ignored;
  if (free_bytes() < kDatabaseBallastBytes && is_in_place()) {
    stdfs::remove(path_ / backend::kBallastName, ignored);
  }
}

void VolumeDirectory::mark_database_clean() const {
  // Errors are ignored: without the marker, the next opening is only slower.
  if (!is_in_place()) return;
  std::ofstream(clean_marker_of(database())) << hash_of(database());
  hand_to_owner(path_, clean_marker_of(database()));
}

bool VolumeDirectory::is_database_marked_clean() const {
  std::string marker;
  std::ifstream(clean_marker_of(database())) >> marker;
  return !marker.empty() && marker == hash_of(database());
}

// Errors are ignored: without the sums, the next opening is only slower.
void VolumeDirectory::keep_page_sums(const std::shared_ptr<meta::PageSums>& sums) const {
  const stdfs::path file = meta::PageSums::path_for(database());
  std::ignore = Failure::of([&] {
    // A new file must not take the space that dropping the ballast has freed.
    if (sums && (sums->match() == meta::PageSums::Match::kSame ||
                 free_bytes() > sums->file_bytes() + 2 * kDatabaseBallastBytes)) {
      sums->start_storing();
    }
    if (sums && sums->is_storing()) {
      hand_to_owner(path_, file);
    } else {
      stdfs::remove(file);
    }
  });
  if (!meta::has_wal(database())) return;
  std::ignore = Failure::of([&] {
    const meta::WorkingCopy checkpoints_as_it_closes(database(),
                                                     meta::WorkingCopy::Schema::kAsFound, sums);
  });
}

std::optional<backend::Label> VolumeDirectory::key_label() const {
  if (!is_present(path_ / kKeySlotName)) return std::nullopt;
  const backend::Blocks block(1);
  const std::size_t size = backend::open_posix_directory(path_)
                               ->open(kKeySlotName, backend::Access::kRead)
                               ->read(0, block.bytes());
  return backend::decode_label(block.bytes().first(size));
}

std::optional<backend::KeySlot> VolumeDirectory::key_slot_of(const Uuid& volume) const {
  const std::optional<backend::Label> label = key_label();
  return label && label->volume == volume ? label->key_slot : std::nullopt;
}

// An older slot of the same volume may be overwritten, since it wraps the same key.
void VolumeDirectory::keep_key_slot(const backend::Pool& pool) const {
  expect_in_place();
  const std::optional<backend::Label> former = key_label();
  if (former && former->volume != pool.volume()) {
    stdfs::rename(path_ / kKeySlotName,
                  path_ / fmt::format("{}.{}", kKeySlotName, to_hex(former->volume)));
  }
  if (!pool.key_slot() || pool.key_slot() == key_slot_of(pool.volume())) return;
  put_file(
      path_, kKeySlotName,
      encode({.volume = pool.volume(), .key_slot = pool.key_slot()}, pool.identity().key.get()));
}

meta::HomeRow VolumeDirectory::as_home() const {
  return {path_, Runtime::current().fingerprint(lock_->get())};
}

bool VolumeDirectory::is_copy_of(const meta::HomeRow& home, const Uuid& volume) const {
  const stdfs::path original = home.path;
  std::error_code absent;
  if (original.empty() || home.fingerprint == as_home().fingerprint ||
      !stdfs::exists(original / kDatabaseName, absent) ||
      stdfs::equivalent(original, path_, absent)) {
    return false;
  }
  // If the original's database cannot be read, assume that it is of the same volume.
  Uuid found = volume;
  std::ignore = Failure::of([&] { found = meta::peek_at_uuid(original / kDatabaseName); });
  return found == volume;
}

std::optional<std::vector<stdfs::path>> VolumeDirectory::rescued_disks() const {
  if (!is_present(path_ / kRescueName)) return std::nullopt;
  std::ifstream list(path_ / kRescueName);
  std::vector<stdfs::path> disks;
  for (std::string disk; disks.size() < codec::kMaxShards && std::getline(list, disk, '\0');) {
    disks.emplace_back(disk);
  }
  return disks;
}

void VolumeDirectory::mark_as_rescue(const std::vector<stdfs::path>& disks) const {
  std::string list;
  for (const stdfs::path& disk : disks) list += disk.native() + '\0';
  put_file(path_, kRescueName, bytes_of(list));
}

bool VolumeDirectory::was_closed() const { return meta::WorkingCopy(database()).was_closed(); }

std::optional<VolumeDirectory> VolumeDirectory::try_lock(const stdfs::path& path) {
  expect_volume(path);
  expect_local(path);
  Descriptor lock = take_lock(path);
  if (!lock) return std::nullopt;
  return VolumeDirectory(real_path(path), std::move(lock));
}

void VolumeDirectory::expect_vacant(const stdfs::path& path) {
  const std::string& name = path.native();
  if (!is_present(path)) {
    if (stdfs::is_directory(path.parent_path())) return;
    throw Error(ENOENT, fmt::format("there is no directory {} to put the volume in; make it first",
                                    path.parent_path().native()));
  }
  if (!stdfs::is_directory(path)) {
    throw Error(ENOTDIR, fmt::format("{} is not a directory; name a new or empty one", name));
  }
  if (is_present(path / kUnfinishedName) && is_present(path / kLockName)) return;
  if (is_present(path / kDatabaseName)) {
    throw Error(EEXIST, fmt::format("{} is a volume already; name a new or empty directory", name));
  }
  for (const stdfs::directory_entry& entry : stdfs::directory_iterator(path)) {
    if (is_leftover(entry.path().filename())) continue;
    throw Error(ENOTEMPTY, fmt::format("{} is not empty; the first path is the VOLUME, a new or "
                                       "empty directory for the database, and the disks follow it",
                                       name));
  }
}

void VolumeDirectory::mark_unfinished() const {
  // Owner only, because the database holds every file's name.
  stdfs::permissions(path_, stdfs::perms::owner_all);
  make_file(path_ / kUnfinishedName);
  remove_attempt(path_);
}

void VolumeDirectory::mark_finished() const {
  const auto directory = backend::open_posix_directory(path_);
  directory->open(kDatabaseName, backend::Access::kRead)->sync();
  directory->remove(kUnfinishedName);
  directory->sync_folder(".");
  directory->sync_folder("..");
}

void VolumeDirectory::build(const stdfs::path& path,
                            const std::function<void(const VolumeDirectory&)>& fill) {
  expect_vacant(path);
  const stdfs::file_status before = stdfs::status(path);
  std::vector<stdfs::path> own_files = {path / kUnfinishedName};
  for (const char* name : {kKeySlotName, kLockName}) {
    if (!is_present(path / name)) own_files.push_back(path / name);
  }
  if (::mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) {
    throw Error::from_errno(fmt::format("cannot make {}", path.native()));
  }
  Descriptor lock = take_lock(path);
  if (!lock) {
    throw Error(EBUSY, fmt::format("another mendfs is using {}; end it first", path.native()));
  }
  // Another process may have finished a volume here before the lock was taken.
  expect_vacant(path);
  const VolumeDirectory directory(real_path(path), std::move(lock));
  try {
    directory.mark_unfinished();
    fill(directory);
    directory.mark_finished();
  } catch (const std::exception&) {
    remove_attempt(path);
    for (const stdfs::path& file : own_files) stdfs::remove(file);
    if (std::error_code ignored; stdfs::exists(before)) {
      stdfs::permissions(path, before.permissions(), ignored);
    } else {
      stdfs::remove(path, ignored);
    }
    throw;
  }
}

// The verdict found that `file` supersedes the database, so the earlier ".old" copy may go too.
void VolumeDirectory::install_database(const stdfs::path& file) const {
  const auto directory = backend::open_posix_directory(path_);
  directory->open(file.filename(), backend::Access::kRead)->sync();
  hand_to_owner(path_, file);
  if (is_present(database())) {
    keep_page_sums(nullptr);
    const stdfs::path former = database().native() + ".old";
    stdfs::remove(former);
    // Where there are no hard links the old database is lost, which is better than a moment with
    // none.
    std::error_code no_link;
    stdfs::create_hard_link(database(), former, no_link);
  }
  for (const char* suffix : {"-wal", "-shm"}) stdfs::remove(database().native() + suffix);
  stdfs::rename(file, database());
  directory->sync_folder(".");
}

// Nothing else has a name with this prefix, and the directory is locked.
ScratchDatabase::ScratchDatabase(const VolumeDirectory& directory, std::string_view purpose)
    : path_(directory.path() / fmt::format("{}{}.db", kScratchPrefix, purpose)) {
  directory.expect_in_place();
  meta::WorkingCopy::remove(path_);
}

ScratchDatabase::~ScratchDatabase() {
  try {
    meta::WorkingCopy::remove(path_);
  } catch (const std::exception& error) {
    logging::warning(error.what());
  }
}

}  // namespace mendfs::fs

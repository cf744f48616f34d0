#include "tests/simulator/host.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "backend/runtime/logging.h"
#include "backend/segment/checksum.h"
#include "fs/admin/create.h"
#include "fs/admin/recover.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {

using namespace std::chrono_literals;

SeedDirectory::SeedDirectory(std::uint64_t seed)
    : path_(Scratch::parent() / fmt::format("mendfs-seed-{:010}-{:020}", ::geteuid(), seed)) {
  // The run that had the lock deletes the directory as it ends.
  for (struct stat held{}; held.st_nlink == 0;) {
    ::mkdir(path_.c_str(), 0700);
    lock_ = Descriptor(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
    if (!lock_ && errno == ENOENT) continue;
    if (!lock_ || ::flock(lock_.get(), LOCK_EX) != 0 || ::fstat(lock_.get(), &held) != 0 ||
        held.st_uid != ::geteuid()) {
      throw Error(EIO, "cannot take " + path_.native());
    }
  }
  empty_directory(path_);
}

SeedDirectory::~SeedDirectory() {
  std::error_code ignored;
  stdfs::remove_all(path_, ignored);
}

Host::Host(std::uint64_t seed, Sabotage planted)
    : runtime(seed), random(seed), sabotage(planted), scratch_(seed) {
  const codec::Layout layout = some_layout();
  for (std::size_t count = layout.n() + below(2); count > 0; --count) add_disk();
  options_.open_directory = [this](const stdfs::path& path) { return disks_.at(path)->open(); };
  if (seed % 3 == 0) {
    options_.passphrase = std::make_shared<backend::Secret>(bytes_of("simulated"));
    options_.key_cost = 1;
  }
  if (below(2) == 0) options_.buffer_bytes = 128 * kKiB;
  if (below(2) == 0) options_.extents_freed_at_once = 1;
  if (below(2) == 0) options_.grace = 2s;
  if (sabotage == Sabotage::kCommitsAreLate) options_.commit_interval = 10s;
  if (sabotage == Sabotage::kDisksNeverTimeOut) options_.io_timeout = 24h;
  if (sabotage == Sabotage::kIdleVolumeIsRead) options_.scrub_interval = 1min;
  note(fmt::format("{} on {} disks{}", layout.spec(), paths.size(),
                   options_.passphrase ? ", encrypted" : ""));

  for (std::size_t i = 0; i < paths.size(); ++i) disk(i).set_faults({});
  fs::create_volume(home_, paths, layout, options_);
  chassis->has_latency = true;
  open();
}

Host::~Host() {
  end_faults();
  volume.reset();
}

codec::Layout Host::some_layout() {
  constexpr std::array kSpecs{
      "mirror:2",  "mirror:3",    "rs:2+1",           "rs:3+2",
      "lrc:4+2+1", "simplex:k=3", "ledc:3@0-1/4@1-2", "tamo-barg:n=6,k=3,r=2"};
  static std::map<std::size_t, codec::Layout> built;
  const std::size_t index = below(kSpecs.size());
  if (!built.contains(index)) built.emplace(index, codec::Layout::from_spec(kSpecs.at(index)));
  return built.at(index);
}

void Host::note(std::string line) {
  logging::info("== " + line);
  story_.push_back(std::move(line));
}

std::string Host::story() const {
  std::string text;
  for (const std::string& line : story_) text += line + "; ";
  return text;
}

stdfs::path Host::add_disk() {
  // Adding a disk syncs the database, so no power cut takes it back past that.
  stdfs::remove(backup_);
  paths.push_back(scratch_ / ("disk" + std::to_string(paths.size())));
  stdfs::create_directory(paths.back());
  swap_disk(paths.size() - 1);
  return paths.back();
}

void Host::swap_disk(std::size_t index) {
  backup_predates_a_disk_ = true;
  disks_[paths[index]] = std::make_shared<MemoryDisk>(chassis, random());
  disk(index).set_faults(usual_faults());
}

MemoryDisk::Faults Host::usual_faults() const {
  MemoryDisk::Faults faults{.ignores_folder_syncs = sabotage == Sabotage::kFoldersAreNotSynced};
  if (sabotage == Sabotage::kDataIsNotSynced) faults.unsynced_files_below = backend::kDataFolder;
  if (sabotage == Sabotage::kLogIsNotSynced) {
    faults.unsynced_files_below = std::string(backend::kLogFolder) + "/log";
  }
  return faults;
}

void Host::end_faults() {
  for (std::size_t i = 0; i < paths.size(); ++i) disk(i).set_faults(usual_faults());
}

void Host::corrupt(std::size_t index) {
  for (const std::string& name : disk(index).names()) {
    const auto shard = backend::ShardName::parse(name);
    if (!shard || below(2) == 0) continue;
    disk(index).tamper(name, [&](Bytes& bytes) {
      const std::size_t blocks = bytes.size() / backend::kBlockBytes;
      if (blocks == 0) return;
      const std::size_t position = below(blocks);
      std::uint8_t* const block = &bytes[position * backend::kBlockBytes];
      std::uint8_t* const other = &bytes[below(blocks) * backend::kBlockBytes];
      const std::size_t kind = below(4);
      if (kind == 0) return bytes.resize(below(bytes.size()));
      if (kind == 1 && other != block) std::swap_ranges(block, block + backend::kBlockBytes, other);
      const std::size_t bit = below(8 * backend::kBlockBytes);
      block[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
      if (sabotage == Sabotage::kChecksumsAreIgnored) {
        backend::Checksummer(volume->pool.identity(), *shard).apply(block, position);
      }
    });
  }
}

void Host::shift_clock(std::chrono::hours by) {
  runtime.shift_wall_clock(by);
  clock_lag_ = std::max(clock_lag_ - by, 0h);
}

void Host::back_up_database() {
  backup_predates_a_disk_ = false;
  for (const std::string suffix : {"", "-wal", ".sums"}) {
    stdfs::copy_file(database_.native() + suffix, backup_.native() + suffix,
                     stdfs::copy_options::overwrite_existing);
  }
  // Only SQLite knows how much of the WAL the main file has taken in.
  const stdfs::path wal = backup_.native() + "-wal";
  const bool may_have_checkpointed = stdfs::file_size(wal) > 3 * kMiB;
  if (!may_have_checkpointed) stdfs::resize_file(wal, below(stdfs::file_size(wal) + 1));
}

bool Host::restart() {
  // The disks answer no call of the dead process, so that it ends at once.
  for (std::size_t i = 0; i < paths.size(); ++i) disk(i).restart();
  volume.reset();
  for (std::size_t i = 0; i < paths.size(); ++i) disk(i).restart();
  end_faults();
  chassis->power_failed_at.reset();
  chassis->changes_left = INT64_MAX;

  const std::size_t fate = below(4);
  note(fmt::format("power cut, with fate {} for the database", fate));
  if (fate == 0) stdfs::remove_all(home_);
  if (fate == 1 && stdfs::exists(backup_) && stdfs::exists(database_)) {
    database_predates_a_disk_ = backup_predates_a_disk_;
    meta::WorkingCopy::remove(database_);
    for (const std::string suffix : {"", "-wal", ".sums"}) {
      stdfs::copy_file(backup_.native() + suffix, database_.native() + suffix);
    }
  }
  return fate == 0;
}

void Host::open() {
  if (!stdfs::exists(database_)) {
    ++recoveries;
    fs::recover_volume(home_, paths, options_);
  }
  volume.emplace(fs::VolumeDirectory::try_lock(home_).value(), options_);
  // Only an admin's backup can be older than a replacement. If it knows none of the disks that are
  // there, it is rightly refused, and the admin runs `recover`.
  const auto is_there = [](const backend::DiskStatus& disk) { return is_readable(disk.state); };
  if (std::exchange(database_predates_a_disk_, false) &&
      std::ranges::none_of(volume->pool.disks(), is_there)) {
    volume.reset();
    stdfs::remove_all(home_);
    return open();
  }
  if (sabotage == Sabotage::kRepairNeverRuns) volume->scheduler.set_pace(volume->repairer, {true});
}

}  // namespace mendfs::testing

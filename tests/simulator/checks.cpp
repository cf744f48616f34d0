#include "tests/simulator/checks.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "fs/control/reports.h"
#include "tests/simulator/reshaping.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using namespace std::chrono_literals;

/// This reads no disk.
std::string known_trouble(fs::Volume& volume) {
  std::string found;
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    if (disk.state == backend::DiskState::kOnline) continue;
    found += fmt::format("{} is not online: {}\n", disk.member.path.native(), disk.reason);
  }
  if (fs::assess_health(volume).state != fs::VolumeState::kHealthy) found += "it is not healthy\n";
  return found + unfinished_moves(volume);
}

bool is_silent_for(Host& host, Clock::duration time) {
  const std::uint64_t before = host.chassis->medium_accesses;
  sleep_for(time);
  return host.chassis->medium_accesses == before;
}

void wait_until_healed(Host& host) {
  // Longer than the longest pause before a retry.
  const Clock::time_point limit = Clock::now() + 70min;
  // Longer than the idle time before garbage is collected, and then a commit, and then the deleter.
  while (!is_silent_for(host, 12s) || host.chassis->is_off() ||
         !known_trouble(*host.volume).empty()) {
    if (host.chassis->is_off()) throw Error(EIO, "the power is off");
    if (Clock::now() < limit) continue;
    throw Breach("its work does not end, or it does not heal by itself: " +
                 known_trouble(*host.volume));
  }
}

void look_at_everything(fs::Volume& volume) {
  volume.names.list(meta::InodeId::kRoot, 0,
                    [](const meta::Entry&) { return fs::Names::Visit::kNext; });
  std::ignore = volume.names.stat(meta::InodeId::kRoot);
  std::ignore = volume.free_space.figures();
  std::ignore = fs::status_report(volume, "/mount");
}

}  // namespace

void expect_healthy(fs::Volume& volume, bool with_database) {
  const std::string found =
      describe(fs::check_volume(volume, {.database = with_database}, keep_going));
  if (const std::string all = found + known_trouble(volume); !all.empty()) {
    throw Breach("it does not heal: " + all);
  }
}

// Disks alone cannot tell a crash from a backup that was made while they were mounted. So an epoch
// that `recover` found unfinished may leave files set aside, and nothing else may.
void expect_no_leak(Host& host) {
  fs::Volume& volume = *host.volume;
  const std::set<std::uint64_t>& unfinished = volume.access.unfinished_epochs;
  if (unfinished.size() > host.recoveries) throw Breach("a crash alone has left an epoch in doubt");
  const fs::MaintenanceLock held = volume.relocator.lock();
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    for (const fs::Orphan& orphan : volume.orphans.on_disk(disk.member.id)) {
      const auto name = backend::ShardName::parse(orphan.path);
      if (name && unfinished.contains(name->segment.epoch_id)) continue;
      throw Breach(fmt::format("{} is leaked, of kind {}",
                               (disk.member.path / orphan.path).native(),
                               static_cast<int>(orphan.kind)));
    }
  }
}

void expect_work_to_end(Host& host, bool has_failed) {
  fs::Volume& volume = *host.volume;
  wait_until_healed(host);
  // Only a scrub finds what was corrupted and has not been read. A remount has it look at the
  // clock.
  host.make_scrub_due();
  volume.set_options(*volume.options);
  wait_until_healed(host);

  const std::uint64_t before = host.chassis->medium_accesses;
  look_at_everything(volume);
  if (!has_failed) sleep_for(70s);
  if (!has_failed && host.chassis->medium_accesses != before) {
    throw Breach("an idle volume does I/O");
  }
}

}  // namespace mendfs::testing

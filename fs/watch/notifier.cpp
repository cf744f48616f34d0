#include "fs/watch/notifier.h"

#include <fmt/format.h>
#include <unistd.h>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/program.h"
#include "fs/mounted_volume.h"

namespace mendfs::fs {
namespace {

constexpr std::chrono::milliseconds kNotifierInterval(500);

}  // namespace

void Notifier::expect_runnable(const std::filesystem::path& program) {
  std::error_code absent;
  if (program.is_absolute() && std::filesystem::is_regular_file(program, absent) &&
      ::access(program.c_str(), X_OK) == 0) {
    return;
  }
  throw Error(EINVAL, "the absolute path of a program, with no arguments");
}

Notifier::Notifier(MountedVolume& volume, std::filesystem::path program)
    : volume_(&volume),
      program_(std::move(program)),
      thread_(
          "notifier", [this](const std::stop_token& stop) { return look(stop); },
          &volume.events()) {}

void Notifier::notify(const char* event, const std::string& detail,
                      const std::stop_token& stop) const {
  const Failure failure =
      Failure::of([&] { run_program({program_, event, volume_->path(), detail}, stop); });
  if (failure) {
    logging::warning(
        fmt::format("{} failed on the event {}: {}", program_.native(), event, failure.message));
  }
}

Wakeup Notifier::look(const std::stop_token& stop) {
  constexpr int kRestPerLook = 20;
  const Clock::time_point began = Clock::now();
  Health health;
  ShardWork repaired;
  {
    const MountedVolume::Use volume = volume_->use_for_command();
    health = assess_health(*volume);
    repaired = volume->repairer.totals().since(ShardWork());
    if (std::exchange(opening_, volume_->openings()) != volume_->openings()) repaired_ = {};
  }
  const Clock::duration took = Clock::now() - began;

  for (const Health::Disk& disk : health.disks) {
    const backend::Member& member = disk.status.member;
    if (disk.status.state == backend::DiskState::kOnline) {
      if (offline_.erase(member.id) > 0) notify("disk-returned", member.path, stop);
    } else if (!disk.status.reason.empty() && offline_.insert(member.id).second) {
      notify("disk-failed", member.path, stop);
    }
  }
  if (std::exchange(segments_damaged_, health.segments_damaged) < health.segments_damaged) {
    notify("data-lost", counted(health.segments_damaged, "segment") + " cannot be read in full",
           stop);
  }
  if (const ShardWork work = repaired.since(repaired_);
      work.shards > 0 && health.shards_ready == 0) {
    repaired_ += work;
    notify("repair-finished",
           fmt::format("rebuilt {} ({})", counted(work.shards, "shard"),
                       size_text(work.rebuilt_bytes)),
           stop);
  }
  return {kNever, kDisksChanged | kFaultsChanged | kFilesChanged,
          Clock::now() + std::max<Clock::duration>(kNotifierInterval, kRestPerLook * took)};
}

}  // namespace mendfs::fs

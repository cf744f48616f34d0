#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "fs/admin/health.h"
#include "fs/control/reports.h"
#include "fs/opening/advice.h"
#include "fs/volume.h"

namespace mendfs::fs {
namespace {

using backend::DiskStatus;

std::int64_t whole_seconds(Clock::duration duration) {
  return std::chrono::ceil<std::chrono::seconds>(duration).count();
}

const char* name_of(VolumeState state) {
  constexpr std::array kNames = {"healthy", "degraded", "damaged"};
  return kNames.at(static_cast<std::size_t>(state));
}

const char* name_of(backend::Standing standing) {
  constexpr std::array kNames = {"in-step", "restored",  "diverged",
                                 "ahead",   "not-owned", "unlabelled"};
  return kNames.at(static_cast<std::size_t>(standing));
}

meta::SetAside set_aside_in(Volume& volume, const Health& health) {
  meta::SetAside total;
  for (const Health::Disk& disk : health.disks) {
    total += volume.metadata.lock()->settings.set_aside_on(number_of(disk.status.member.id));
  }
  return total;
}

/// By disk, the shard that it gets of every segment. Empty if that varies.
std::map<backend::DiskId, std::size_t> fixed_shards(Volume& volume, const codec::Planner& code) {
  std::vector<DiskStatus> disks = volume.pool.disks();
  std::erase_if(disks, [](const DiskStatus& disk) { return disk.member.is_leaving(); });
  if (disks.size() != code.layout().n()) return {};
  // Place the shards as if every disk were online and had free space.
  for (DiskStatus& disk : disks) {
    disk = {.member = disk.member,
            .state = backend::DiskState::kOnline,
            .space = {number_of(disk.member.id), kGiB, kGiB}};
  }
  std::map<backend::DiskId, std::size_t> shards;
  for (const backend::DiskId id :
       backend::Placement(disks, volume.pool.domain_policy()).place(code, 0)) {
    shards.emplace(id, shards.size());
  }
  return shards;
}

Json disk_report(Volume& volume, const Health& health, const DiskStatus& disk, const Json& groups) {
  const meta::DiskErrors errors = errors_of(volume.metadata, disk);
  const std::optional<DiskUse> use = volume.repairer.use_of(disk.member.id);
  const std::uint64_t shards =
      volume.metadata.lock()->segments.shards_on(number_of(disk.member.id));
  const meta::SetAside set_aside =
      volume.metadata.lock()->settings.set_aside_on(number_of(disk.member.id));
  Json replacement;
  for (const Health::Disk& other : health.disks) {
    const backend::Member& member = other.status.member;
    if (member.id == disk.member.replaced_by) replacement = as_utf8(member.path.native());
  }
  const bool is_there = is_readable(disk.state);
  return {{"path", as_utf8(disk.member.path.native())},
          {"id", disk.member.id},
          {"state", name_of(disk.state)},
          {"reason", as_utf8(disk.reason)},
          {"written_apart", disk.standing == backend::Standing::kDiverged ||
                                disk.standing == backend::Standing::kAhead},
          {"standing", is_there || disk.is_kept_out() ? Json(name_of(disk.standing)) : Json()},
          {"slot", disk.member.slot},
          {"groups", groups},
          {"domain", disk.member.domain.empty() ? Json() : Json(as_utf8(disk.member.domain))},
          {"draining", disk.member.is_draining},
          {"shards", shards},
          {"set_aside", set_aside_report(set_aside)},
          {"replaced_by", replacement},
          {"total_bytes", is_there ? disk.space.total_bytes : 0},
          {"free_bytes", is_there ? disk.space.free_bytes : 0},
          {"bytes_read", disk.bytes_read},
          {"bytes_written", disk.bytes_written},
          {"errors", errors.io},
          {"bad_shards", errors.bad_shards},
          {"repair", !use ? Json() : Json(use == DiskUse::kReading ? "reading" : "writing")},
          {"latency_seconds", std::chrono::duration<double>(disk.latency).count()}};
}

bool is_waiting(const Health& health) {
  return health.shards_without_target > 0 || health.lacks_disks;
}

/// The commands that would give waiting shards a disk, or finish doing so.
std::vector<std::string> replace_commands(const Health& health, const std::string& volume) {
  std::vector<std::string> commands;
  for (const Health::Disk& disk : health.disks) {
    if (!is_waiting(health) || !disk.is_missed || disk.status.member.is_leaving() ||
        disk.status.is_kept_out()) {
      continue;
    }
    commands.push_back(fmt::format("mendfs disk replace {} {} NEW_DISK", volume,
                                   shell_quoted(disk.status.member.path.native())));
  }
  return commands;
}

/// `totals` must be read before `health`, so that no shard counts as both done and pending. A shard
/// that neither counts is still in `planned_bytes`.
Json repair_report(Volume& volume, const RepairTotals& totals, const Health& health) {
  Clock::duration grace_left{};
  for (const Health::Disk& disk : health.disks) {
    if (disk.is_missed) grace_left = std::max(grace_left, disk.grace_left);
  }
  const bool is_automatic = volume.is_working();
  const char* state = "idle";
  const Pace pace = volume.scheduler.pace(volume.repairer);
  if (pace.is_paused && totals.segment_bytes == 0) {
    state = "paused";
  } else if (health.shards_ready > 0) {
    state = is_automatic || totals.segment_bytes > 0 ? "running" : "pending";
  } else if (is_waiting(health)) {
    state = "waiting";
  } else if (health.shards_in_grace > 0) {
    state = is_automatic ? "grace" : "pending";
  }
  const std::uint64_t total_bytes =
      health.shards_ready > 0
          ? std::max(totals.planned_bytes, totals.pass_bytes + health.bytes_ready)
          : 0;
  Json report = {
      {"state", state},
      {"shards_left", health.shards_ready + health.shards_in_grace + health.shards_without_target},
      {"done_bytes", std::min(totals.pass_bytes + totals.segment_bytes, total_bytes)},
      {"total_bytes", total_bytes},
      {"bytes_per_second", pace.bytes_per_second},
      {"grace_seconds_left", health.shards_in_grace > 0 ? whole_seconds(grace_left) : 0},
      {"commands", replace_commands(health, shell_quoted(volume.directory.path().native()))}};
  report.update(shard_work_report(totals));
  return report;
}

Json scrub_report(Volume& volume) {
  const Options& options = *volume.options;
  const Scrubber& scrubber = volume.scrubber;
  const Pace pace = volume.scheduler.pace(scrubber);
  const bool is_on = volume.is_working() && options.scrub_interval.count() > 0;
  const Metadata::Lock state = volume.metadata.lock();
  std::int64_t oldest = state->settings.volume().log_scrubbed_at;
  if (const auto data = state->segments.next_to_scrub(INT64_MAX - 1)) {
    oldest = std::min(oldest, data->scrubbed_at);
  }
  return {{"state", !is_on                  ? "off"
                    : pace.is_paused        ? "paused"
                    : scrubber.is_running() ? "running"
                                            : "idle"},
          {"interval_seconds", options.scrub_interval.count()},
          {"bytes_per_second", pace.bytes_per_second},
          {"verified_since", oldest},
          {"bytes_verified", scrubber.bytes_verified()},
          {"faults_found", scrubber.faults_found()}};
}

Json rebalance_report(Volume& volume) {
  const Rebalancer::Figures figures = volume.rebalancer.figures();
  return {{"state", !volume.rebalancer.is_wanted() ? "idle"
                    : volume.is_working()          ? "running"
                                                   : "pending"},
          {"bytes_left", figures.bytes_left},
          {"bytes_moved", figures.moved_bytes},
          {"bytes_across_domains", figures.crossed_bytes},
          {"segments_passed_over", figures.segments_passed_over}};
}

Json domains_report(const Health& health) {
  Json domains = Json::array();
  for (const auto& [name, disks, would_lose] : health.domains) {
    domains.push_back({{"name", as_utf8(name)},
                       {"disks", disks},
                       {"loss_survivable", would_lose.empty()},
                       {"would_lose", would_lose}});
  }
  return domains;
}

/// Less than 1% is not reported, since disks never fill quite evenly.
Json stranded_report(Volume& volume, const codec::Layout& layout) {
  const backend::Placement placement(volume.pool, backend::ReserveUse::kNone);
  const backend::Stranded stranded = placement.stranded(layout);
  const auto least = static_cast<std::uint64_t>(
      static_cast<double>(placement.capacity(layout).total_bytes) * layout.overhead() / 100);
  Json reasons = Json::array();
  const auto add = [&](const char* cause, std::uint64_t bytes, const std::string& why) {
    if (bytes > least) reasons.push_back({{"cause", cause}, {"bytes", bytes}, {"reason", why}});
  };
  add("size", stranded.by_size,
      fmt::format("{} needs {} for each segment, and the smaller ones cannot match the largest; "
                  "add disks, or choose a narrower layout",
                  layout.spec(), counted(layout.n(), "disk")));
  add("domain", stranded.by_domain,
      "the failure domains limit which disks a segment may use; add disks to the smaller domains");
  add("imbalance", stranded.by_imbalance,
      "some disks are fuller than others; run `mendfs rebalance`");
  return reasons;
}

std::vector<std::string> advice(Volume& volume, const Health& health) {
  const std::string quoted = shell_quoted(volume.directory.path().native());
  std::vector<std::string> lines;
  if (health.state == VolumeState::kDamaged) {
    lines.push_back(
        fmt::format("Some data cannot be read. Bring back any missing disk; "
                    "`mendfs fsck {}` names the files.",
                    quoted));
  }
  if (volume.metadata.lock()->working_copy.has_no_space()) {
    lines.push_back(
        fmt::format("The database cannot be saved, so nothing can be added: the file system that "
                    "holds {} is full, read-only or failing. The disks have every commit.",
                    quoted));
  }
  if (!volume.directory.is_in_place()) {
    lines.push_back(
        fmt::format("The VOLUME directory is no longer at {}, so checkpoints and `fsck` must wait. "
                    "The disks have every commit. Move it back, or unmount and mount it from where "
                    "it is.",
                    quoted));
  }
  if (health.commit_failure) {
    lines.push_back(
        fmt::format("Recent changes are only in memory: {}", health.commit_failure.message));
  }
  for (const Health::Disk& disk : health.disks) {
    const std::string path = shell_quoted(disk.status.member.path.native());
    if (const meta::DiskErrors errors = errors_of(volume.metadata, disk.status);
        errors.io + errors.bad_shards > 0 && disk.status.takes_shards()) {
      lines.push_back(
          fmt::format("Disk {} has had {} and {}. Replace it, or once the cause is gone: `mendfs "
                      "disk clear {} {}`.",
                      path, counted(errors.io, "I/O error"),
                      counted(errors.bad_shards, "bad shard"), quoted, path));
    }
  }
  std::ranges::move(advice_on_kept_out(volume.directory.path(), volume.pool.disks()),
                    std::back_inserter(lines));
  if (const meta::SetAside count = set_aside_in(volume, health);
      count.files > 0 && !volume.access.is_rescue) {
    lines.push_back(advice_on_set_aside(volume.directory.path(), count));
  }
  if (!volume.access.is_writable() && !volume.options->read_only) {
    lines.push_back("It is read-only: " + volume.access.read_only_reason());
  } else if (!volume.access.latent_doubt.empty() && !volume.access.is_rescue) {
    lines.push_back("It can be mounted only read-only: " + volume.access.latent_doubt);
  }
  return lines;
}

}  // namespace

Json status_report(Volume& volume, const std::optional<std::filesystem::path>& mount_point) {
  const Code code = volume.metadata.volume_code();
  const codec::Layout& layout = code->layout();
  const RepairTotals repaired = volume.repairer.totals();
  const Health health = assess_health(volume);
  const FreeSpace::Figures capacity = volume.free_space.figures();
  const std::uint64_t logged_bytes = volume.metadata.lock()->logged.data_bytes();
  const std::size_t holes = volume.metadata.lock()->logged.hole_count();
  Json disks = Json::array();
  const std::map<backend::DiskId, std::size_t> shards = fixed_shards(volume, *code);
  for (const Health::Disk& disk : health.disks) {
    const auto shard = shards.find(disk.status.member.replaced_by.value_or(disk.status.member.id));
    disks.push_back(
        disk_report(volume, health, disk.status,
                    shard != shards.end() ? groups_report(layout, shard->second) : Json::array()));
  }

  return {{"volume", as_utf8(volume.directory.path().native())},
          {"uuid", to_hex(volume.pool.volume())},
          {"mount_point", mount_point ? Json(as_utf8(mount_point->native())) : Json()},
          {"state", name_of(health.state)},
          {"losses_survivable", health.losses_survivable},
          {"read_only", mount_point && !volume.access.is_writable()},
          {"encrypted", volume.pool.identity().key != nullptr},
          {"layout", layout.spec()},
          {"n", layout.n()},
          {"k", layout.k()},
          {"stand_in", health.fallback.empty() ? Json() : Json(health.fallback)},
          {"kernel", volume.options->kernel.name()},
          {"total_bytes", capacity.total_bytes},
          {"free_bytes", capacity.free_bytes},
          {"reclaimable_bytes", capacity.reclaimable_bytes},
          {"set_aside", set_aside_report(set_aside_in(volume, health))},
          {"stranded", stranded_report(volume, layout)},
          {"domain_policy",
           volume.pool.domain_policy() == backend::DomainPolicy::kLocal ? "local" : "spread"},
          {"domains", domains_report(health)},
          {"metadata_copies", health.log_copies},
          {"logged_bytes", logged_bytes},
          {"ranges_being_freed", holes},
          {"disks", disks},
          {"repair", repair_report(volume, repaired, health)},
          {"scrub", scrub_report(volume)},
          {"recode", recode_report(volume)},
          {"rebalance", rebalance_report(volume)},
          {"advice", texts(advice(volume, health))}};
}

}  // namespace mendfs::fs

#include "fs/admin/health.h"

#include <algorithm>
#include <map>

#include "fs/commit/write_plan.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kSampledPlans = 512;

class HealthAssessor {
 public:
  explicit HealthAssessor(Volume& volume)
      : volume_(volume), planner_(volume.metadata, volume.pool, volume.options->grace) {}

  Health run() && {
    list_domains();
    look_at_layouts();
    look_at_log();
    look_at_segments();
    look_at_disks();
    health_.commit_failure = volume_.metadata.lock()->commit_failure;
    is_degraded_ |= volume_.metadata.lock()->working_copy.has_no_space();
    is_degraded_ |= !volume_.directory.is_in_place();
    if (health_.segments_damaged > 0) {
      health_.state = VolumeState::kDamaged;
      health_.losses_survivable = 0;
    } else if (is_degraded_ || health_.lacks_disks || health_.commit_failure) {
      health_.state = VolumeState::kDegraded;
    }
    return std::move(health_);
  }

 private:
  void limit_losses(std::size_t losses) {
    health_.losses_survivable = std::min(health_.losses_survivable, losses);
  }

  void note_exposed(const std::string& domain, const std::string& would_lose) {
    const auto found = std::ranges::find(health_.domains, domain, &Health::Domain::name);
    if (found != health_.domains.end() && found->would_lose.empty()) found->would_lose = would_lose;
  }

  void list_domains() {
    std::map<std::string, std::size_t> disks_in;
    for (const backend::DiskStatus& disk : planner_.disks()) {
      if (!disk.member.domain.empty()) ++disks_in[disk.member.domain];
    }
    const Metadata::Lock state = volume_.metadata.lock();
    for (const auto& [name, disks] : disks_in) {
      const std::optional<std::uint32_t> layout = state->segments.exposed_layout(name);
      health_.domains.push_back(
          {name, disks, layout ? "data in " + state->layouts.at(*layout)->layout().spec() : ""});
    }
  }

  void look_at_layouts() {
    {
      const Metadata::Lock state = volume_.metadata.lock();
      for (const std::uint32_t id : state->settings.layouts_in_use()) {
        weakest_ = std::min(weakest_, state->layouts.at(id)->layout().distance() - 1);
      }
    }
    health_.losses_survivable = weakest_;

    const backend::Placement& placement = planner_.placement();
    for (const Code& code : volume_.metadata.wanted_codes()) {
      const WritePlan plan(placement, *code);
      limit_losses(plan.losses_survivable);
      health_.lacks_disks |= !plan.is_whole;
      if (plan.fallback && code == volume_.metadata.volume_code()) {
        health_.fallback = plan.fallback->spec();
      }
      if (health_.domains.empty() || !plan.is_whole) continue;
      // place() throws if the disks are full, and then there is no new data to warn about.
      std::ignore = Failure::of([&] {
        for (const std::string& domain :
             placement.fatal_domains(*code, placement.place(*code, 0))) {
          note_exposed(domain, "new data in " + code->layout().spec());
        }
      });
    }
  }

  void look_at_log() {
    health_.log_copies = volume_.log.available_copies();
    limit_losses(minus(health_.log_copies, 1));
    is_degraded_ |= health_.log_copies < volume_.log.copies_wanted();
    for (const backend::Segment& segment : volume_.log.segments()) {
      const codec::IndexSet intact = segment.available(volume_.pool, backend::ShardState::kIntact);
      for (const std::string& domain : planner_.needed_domains(segment, intact)) {
        note_exposed(domain, "the metadata");
      }
    }
  }

  void count_plans(const std::vector<RepairPlan>& plans) {
    for (const RepairPlan& plan : plans) {
      is_degraded_ |= plan.lost > 0;
      limit_losses(plan.margin.value_or(0));
      const bool is_noted = std::ranges::binary_search(damaged_, plan.segment);
      health_.segments_damaged += !plan.decodes && !is_noted ? 1 : 0;
      for (const std::string& domain : plan.needed_domains) {
        note_exposed(domain, "data that lacks shards already");
      }

      const std::size_t ready = volume_.repairer.has_given_up(plan) ? 0 : plan.moves.size();
      health_.shards_ready += ready;
      health_.bytes_ready += ready * plan.shard_bytes;
      health_.shards_in_grace += plan.in_grace;
      health_.shards_without_target += plan.without_target;
    }
  }

  // A segment has at most one shard on each disk. So while every layout survives the loss of all
  // troubled disks, their number bounds the margin, and a sample of the segments is enough.
  void look_at_segments() {
    damaged_ = volume_.metadata.lock()->segments.damaged();
    health_.segments_damaged = damaged_.size();
    count_plans(planner_.next_plans(kSampledPlans));
    if (planner_.is_done()) return;

    std::size_t troubled_disks = 0;
    std::uint64_t shards = 0;
    for (const backend::DiskStatus& disk : planner_.disks()) {
      const Metadata::Lock state = volume_.metadata.lock();
      const std::uint64_t all = state->segments.shards_on(number_of(disk.member.id));
      const std::uint64_t lost = is_readable(disk.state)
                                     ? state->segments.faulty_shards_on(number_of(disk.member.id))
                                     : all;
      troubled_disks += lost > 0 ? 1 : 0;
      shards += disk.member.is_leaving() ? all : lost;
    }
    if (troubled_disks > weakest_) {
      while (!planner_.is_done()) count_plans(planner_.next_plans(kSampledPlans));
      return;
    }

    limit_losses(weakest_ - troubled_disks);
    is_degraded_ |= troubled_disks > 0;
    const std::uint64_t sampled =
        health_.shards_ready + health_.shards_in_grace + health_.shards_without_target;
    for (std::uint64_t* count : {&health_.shards_ready, &health_.bytes_ready,
                                 &health_.shards_in_grace, &health_.shards_without_target}) {
      *count = *count * shards / std::max<std::uint64_t>(sampled, 1);
    }
  }

  void look_at_disks() {
    for (const backend::DiskStatus& disk : planner_.disks()) {
      Health::Disk& entry =
          health_.disks.emplace_back(Health::Disk{disk, false, planner_.grace_left(disk)});
      if (disk.state == backend::DiskState::kOnline) continue;
      const bool just_left = disk.arrivals > 0 && entry.grace_left > Clock::duration::zero();
      entry.is_missed = health_.lacks_disks || just_left ||
                        volume_.metadata.lock()->segments.any_on_disk(number_of(disk.member.id));
      is_degraded_ |= entry.is_missed;
    }
  }

  Volume& volume_;
  RepairPlanner planner_;
  Health health_;
  bool is_degraded_ = false;
  /// The losses that every layout in use survives.
  std::size_t weakest_ = SIZE_MAX;
  std::vector<std::uint64_t> damaged_;
};

}  // namespace

Health assess_health(Volume& volume) { return HealthAssessor(volume).run(); }

}  // namespace mendfs::fs

#include "fs/upkeep/health.h"

#include <algorithm>
#include <map>

#include "fs/files/prospect.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kSampledNeeds = 512;

class Examination {
 public:
  Examination(Store& store, const Repairer& repairer)
      : store_(&store), repairer_(&repairer), survey_(store, store.options().grace) {}

  Health run() && {
    list_domains();
    look_at_layouts();
    look_at_log();
    look_at_segments();
    look_at_disks();
    health_.commit_failure = store_->committer().failure(store_->lock());
    is_degraded_ |= store_->lock()->working_copy.lacks_room();
    is_degraded_ |= !store_->directory().is_in_place();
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

  void note_casualty(const std::string& domain, const std::string& casualty) {
    const auto found = std::ranges::find(health_.domains, domain, &Health::Domain::name);
    if (found != health_.domains.end() && found->casualty.empty()) found->casualty = casualty;
  }

  void list_domains() {
    std::map<std::string, std::size_t> disks_in;
    for (const backend::DiskStatus& disk : survey_.disks()) {
      if (!disk.member.domain.empty()) ++disks_in[disk.member.domain];
    }
    const Metadata::Lock state = store_->lock();
    for (const auto& [name, disks] : disks_in) {
      const std::optional<std::uint32_t> layout = state->segments.exposed_layout(name);
      health_.domains.push_back(
          {name, disks, layout ? "data in " + state->layouts.at(*layout)->layout().spec() : ""});
    }
  }

  void look_at_layouts() {
    {
      const Metadata::Lock state = store_->lock();
      for (const std::uint32_t id : state->settings.layouts_in_use()) {
        weakest_ = std::min(weakest_, state->layouts.at(id)->layout().distance() - 1);
      }
    }
    health_.losses_survivable = weakest_;

    const backend::Placement& placement = survey_.placement();
    for (const Code& code : store_->wanted_codes()) {
      const Prospect prospect(placement, *code);
      limit_losses(prospect.losses_survivable);
      health_.lacks_disks |= !prospect.is_whole;
      if (prospect.stand_in && code == store_->volume_code()) {
        health_.stand_in = prospect.stand_in->spec();
      }
      if (health_.domains.empty() || !prospect.is_whole) continue;
      // With no room there is no new data to speak of.
      std::ignore = Failure::of([&] {
        for (const std::string& domain :
             placement.fatal_domains(*code, placement.place(*code, 0))) {
          note_casualty(domain, "new data in " + code->layout().spec());
        }
      });
    }
  }

  void look_at_log() {
    health_.log_copies = store_->log().copies_at_hand();
    limit_losses(minus(health_.log_copies, 1));
    is_degraded_ |= health_.log_copies < store_->log().copies_wanted();
    for (const backend::Segment& segment : store_->log().segments()) {
      const codec::IndexSet sound = segment.at_hand(store_->pool(), backend::ShardState::kSound);
      for (const std::string& domain : survey_.needed_domains(segment, sound)) {
        note_casualty(domain, "the metadata");
      }
    }
  }

  void take_in(const std::vector<Need>& needs) {
    for (const Need& need : needs) {
      is_degraded_ |= need.lost > 0;
      limit_losses(need.margin.value_or(0));
      const bool is_noted = std::ranges::binary_search(damaged_, need.segment);
      health_.segments_damaged += !need.decodes && !is_noted ? 1 : 0;
      for (const std::string& domain : need.needed_domains) {
        note_casualty(domain, "data that lacks shards already");
      }

      const std::size_t ready = repairer_->is_hopeless(need) ? 0 : need.moves.size();
      health_.shards_ready += ready;
      health_.bytes_ready += ready * need.shard_bytes;
      health_.shards_in_grace += need.in_grace;
      health_.shards_homeless += need.homeless;
    }
  }

  // A segment has at most one shard on each troubled disk. While those are no more than every
  // layout survives, that says all that is needed, however many segments there are.
  void look_at_segments() {
    damaged_ = store_->lock()->segments.damaged();
    health_.segments_damaged = damaged_.size();
    take_in(survey_.next_needs(kSampledNeeds));
    if (survey_.is_done()) return;

    std::size_t troubled_disks = 0;
    std::uint64_t shards = 0;
    for (const backend::DiskStatus& disk : survey_.disks()) {
      const Metadata::Lock state = store_->lock();
      const std::uint64_t all = state->segments.shards_on(number_of(disk.member.id));
      const std::uint64_t lost = is_readable(disk.state)
                                     ? state->segments.unsound_shards_on(number_of(disk.member.id))
                                     : all;
      troubled_disks += lost > 0 ? 1 : 0;
      shards += disk.member.is_leaving() ? all : lost;
    }
    if (troubled_disks > weakest_) {
      while (!survey_.is_done()) take_in(survey_.next_needs(kSampledNeeds));
      return;
    }

    limit_losses(weakest_ - troubled_disks);
    is_degraded_ |= troubled_disks > 0;
    const std::uint64_t sampled =
        health_.shards_ready + health_.shards_in_grace + health_.shards_homeless;
    for (std::uint64_t* count : {&health_.shards_ready, &health_.bytes_ready,
                                 &health_.shards_in_grace, &health_.shards_homeless}) {
      *count = *count * shards / std::max<std::uint64_t>(sampled, 1);
    }
  }

  void look_at_disks() {
    for (const backend::DiskStatus& disk : survey_.disks()) {
      Health::Disk& entry =
          health_.disks.emplace_back(Health::Disk{disk, false, survey_.grace_left(disk)});
      if (disk.state == backend::DiskState::kOnline) continue;
      const bool just_left = disk.arrivals > 0 && entry.grace_left > Clock::duration::zero();
      entry.is_missed = health_.lacks_disks || just_left ||
                        store_->lock()->segments.any_on_disk(number_of(disk.member.id));
      is_degraded_ |= entry.is_missed;
    }
  }

  Store* store_;
  const Repairer* repairer_;
  Survey survey_;
  Health health_;
  bool is_degraded_ = false;
  /// The losses that every layout in use survives.
  std::size_t weakest_ = SIZE_MAX;
  std::vector<std::uint64_t> damaged_;
};

}  // namespace

Health assess_health(Store& store, const Repairer& repairer) {
  return Examination(store, repairer).run();
}

}  // namespace mendfs::fs

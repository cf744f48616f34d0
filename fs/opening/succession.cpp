#include "fs/opening/succession.h"

#include <algorithm>

#include "fs/opening/disk_match.h"

namespace mendfs::fs {
namespace {

using backend::Standing;

/// The disk matches that support a candidate. A member with no recorded stamp is in step at any
/// epoch, so its disk counts only if its epoch is at least `since`.
std::vector<DiskMatch> supporters_of(const Timeline& candidate, const Evidence& evidence,
                                     std::uint64_t since) {
  std::vector<DiskMatch> matches = match_disks(candidate, evidence);
  std::erase_if(matches, [&](const DiskMatch& match) {
    if (!match.is_in_step() || !match.member.is_owned) return true;
    const std::optional<backend::Label>& label = match.disk->facts.label;
    return match.member.stamp == backend::Stamp{} && label && label->epoch.number < since;
  });
  return matches;
}

/// Whether a disk that is in step with the database would be kept out by the candidate.
bool is_contradicted(const Timeline& candidate, const Timeline& own, const Evidence& evidence) {
  return std::ranges::any_of(match_disks(own, evidence), [&](const DiskMatch& match) {
    const backend::Member* const member =
        match.is_in_step() ? member_of(candidate, *match.disk) : nullptr;
    return member != nullptr && ((!member->is_owned && !evidence.is_at_home(candidate)) ||
                                 standing_in(candidate, *match.disk) != Standing::kInStep);
  });
}

/// True if a history from another VOLUME directory seems to have come with its pool, not one disk.
bool has_moved_in(const Timeline& candidate, const std::vector<DiskMatch>& supporters) {
  return 2 * supporters.size() >= voters_in(candidate) &&
         std::ranges::all_of(supporters, [&](const DiskMatch& match) {
           return match.disk->is_named || std::ranges::count(candidate.members, match.disk->path,
                                                             &backend::Member::path) > 0;
         });
}

bool takes_over(const Timeline& candidate, const Evidence& evidence, bool force) {
  const Evidence::Database& database = evidence.database.value();
  const Timeline& own = database.timeline;
  if (!candidate.epoch_history.includes(own.epoch_history)) return false;

  const std::uint64_t own_epoch =
      std::max(own.epoch_history.last_epoch().number, database.claimed_epoch);
  const bool is_own_tail = candidate.epoch_history.last_epoch().number <= own_epoch;
  const std::vector<DiskMatch> supporters =
      supporters_of(candidate, evidence, is_own_tail ? 0 : own_epoch + 1);
  const bool has_half = 2 * supporters.size() >= voters_in(candidate);
  const bool is_opposed = is_contradicted(candidate, own, evidence);
  if (!evidence.is_at_home(candidate)) return !is_opposed && has_moved_in(candidate, supporters);
  if (is_opposed) return has_half && supporters.size() >= candidate.data_shards;
  return has_half || (!supporters.empty() && (is_own_tail || force));
}

}  // namespace

std::optional<std::size_t> successor(const Evidence& evidence, bool force) {
  const std::vector<Timeline>& candidates = evidence.candidates;
  const auto first = [&](const auto& qualifies) -> std::optional<std::size_t> {
    const auto found = std::ranges::find_if(candidates, qualifies);
    return found == candidates.end() ? std::nullopt : std::optional(found - candidates.begin());
  };
  if (evidence.is_rescue) return first([](const Timeline&) { return true; });
  if (!evidence.database) {
    return first([&](const Timeline& candidate) {
      return std::ranges::none_of(evidence.disks, [&](const FoundDisk& disk) {
        return standing_in(candidate, disk) == Standing::kDiverged;
      });
    });
  }
  if (!evidence.database->is_damaged) {
    return first([&](const Timeline& candidate) { return takes_over(candidate, evidence, force); });
  }
  const auto with_half = first([&](const Timeline& candidate) {
    const std::vector<DiskMatch> supporters = supporters_of(candidate, evidence, 0);
    return evidence.is_at_home(candidate)
               ? 2 * supporters.size() >= voters_in(candidate)
               : has_moved_in(candidate, supporters) &&
                     !is_contradicted(candidate, evidence.database->timeline, evidence);
  });
  return with_half ? with_half
                   : first([&](const Timeline& other) { return evidence.is_at_home(other); });
}

bool may_be_ahead(const Evidence& evidence, const Timeline& history, const FoundDisk& disk) {
  if (!disk.facts.label) return false;
  const backend::Label& label = *disk.facts.label;
  const backend::Epoch last = history.epoch_history.last_epoch();
  if (label.epoch == last) return true;
  const std::uint64_t named_commit = label.last_commit.record;
  if (label.epoch.number <= last.number ||
      (named_commit != 0 && named_commit < history.epoch_history.last_commit().record)) {
    return false;
  }
  return std::ranges::none_of(evidence.candidates, [&](const Timeline& other) {
    return other.epoch_history.knows(label.epoch.id) &&
           !other.epoch_history.includes(history.epoch_history);
  });
}

}  // namespace mendfs::fs

// Which disks get which shards. How much they hold is in placement_space.cpp.

#include "backend/segment/placement.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>
#include <set>

#include "backend/disk/pool.h"
#include "backend/segment/domains.h"

namespace mendfs::backend {
namespace {

bool groups_fit(const codec::Layout& layout, std::span<const Bin> bins) {
  return !layout.groups().empty() && !bins_by_group(layout, bins).empty();
}

/// True if a new log segment fits on the disk, if need be by dropping the ballast.
bool has_space_for_metadata(const DiskStatus& disk) {
  return !disk.refuses_space &&
         (disk.ballast_bytes > 0 ||
          (disk.space.free_bytes >= 4 * kBlockBytes && disk.space.free_files > 0));
}

}  // namespace

Placement::Placement(const Pool& pool, ReserveUse reserve_use)
    : Placement(pool.disks(), pool.domain_policy(), reserve_use) {}

Placement::Placement(std::vector<DiskStatus> disks, DomainPolicy policy, ReserveUse reserve_use)
    : policy_(policy) {
  std::map<std::string, std::size_t> first_in;
  disks_.reserve(disks.size());
  for (DiskStatus& disk : disks) {
    std::size_t domain = disks_.size();
    if (!disk.member.domain.empty()) {
      domain = first_in.try_emplace(disk.member.domain, domain).first->second;
    }
    disks_.push_back({std::move(disk), domain});
  }
  measure_disks(reserve_use);
}

Placement Placement::without(const Pool& pool, const std::set<DiskId>& left_out,
                             ReserveUse reserve_use) {
  std::vector<DiskStatus> disks = pool.disks();
  for (DiskStatus& disk : disks) {
    if (left_out.contains(disk.member.id)) disk.state = DiskState::kReadOnly;
  }
  return {std::move(disks), pool.domain_policy(), reserve_use};
}

const Placement::Candidate* Placement::find(DiskId id) const {
  const auto found = std::ranges::find(disks_, id, &Candidate::id);
  return found != disks_.end() && found->status.takes_shards() ? &*found : nullptr;
}

Placement::Candidates Placement::writable_disks() const {
  Candidates writable_disks;
  writable_disks.reserve(disks_.size());
  for (const Candidate& disk : disks_) {
    if (disk.status.takes_shards()) writable_disks.push_back(&disk);
  }
  return writable_disks;
}

std::size_t Placement::width() const { return writable_disks().size(); }

std::vector<Bin> Placement::bins_of(const Candidates& disks, Measure measure) {
  std::vector<Bin> bins;
  bins.reserve(disks.size());
  for (const Candidate* disk : disks) bins.push_back({(disk->*measure)(), disk->domain});
  return bins;
}

std::vector<std::size_t> Placement::domains_of(const std::vector<DiskId>& disks) const {
  std::vector<std::size_t> domains;
  for (const DiskId id : disks) {
    const auto found = std::ranges::find(disks_, id, &Candidate::id);
    domains.push_back(found != disks_.end() ? found->domain : disks_.size() + domains.size());
  }
  return domains;
}

std::size_t Placement::count_domains(const std::vector<DiskId>& disks) const {
  const std::vector<std::size_t> domains = domains_of(disks);
  return std::set(domains.begin(), domains.end()).size();
}

bool Placement::keeps_groups_together(const codec::Layout& layout) const {
  return policy_ == DomainPolicy::kLocal &&
         groups_fit(layout, bins_of(writable_disks(), &Candidate::usable_bytes));
}

std::size_t Placement::violations(const codec::Planner& planner,
                                  const std::vector<DiskId>& disks) const {
  const std::vector<std::size_t> domains = domains_of(disks);
  // Unavailable disks count too: a temporary absence must not change what the policy requires.
  std::vector<Bin> members;
  for (const Candidate& disk : disks_) {
    if (!disk.status.member.is_leaving()) members.push_back({1, disk.domain});
  }
  return policy_ == DomainPolicy::kLocal && groups_fit(planner.layout(), members)
             ? shards_outside_domain(planner.layout(), domains)
             : backend::fatal_domains(planner, domains).size();
}

std::vector<std::string> Placement::fatal_domains(const codec::Planner& planner,
                                                  const std::vector<DiskId>& disks) const {
  std::vector<std::string> names;
  for (const std::size_t i : backend::fatal_domains(planner, domains_of(disks))) {
    if (i < disks_.size() && !disks_[i].status.member.domain.empty()) {
      names.push_back(disks_[i].status.member.domain);
    }
  }
  return names;
}

Placement::Candidates Placement::by_slot(Candidates chosen, std::size_t n) const {
  for (const Candidate& disk : disks_) {
    if (disk.status.state != DiskState::kOnline && !disk.status.member.is_leaving()) {
      chosen.push_back(&disk);
    }
  }
  if (chosen.size() < n) return {};
  chosen.resize(n);

  Candidates placed(n);
  Candidates others;
  for (const Candidate* disk : chosen) {
    const std::size_t slot = disk->status.member.slot;
    if (slot < n && placed[slot] == nullptr) {
      placed[slot] = disk;
    } else {
      others.push_back(disk);
    }
  }
  for (const Candidate* disk : others) *std::ranges::find(placed, nullptr) = disk;
  return placed;
}

Placement::Candidates Placement::place_by_group(const codec::Layout& layout, bool shuffles,
                                                std::mt19937_64& random) const {
  Candidates disks = writable_disks();
  if (shuffles) std::ranges::shuffle(disks, random);
  std::vector<Bin> bins = bins_of(disks, &Candidate::available_bytes);
  if (!shuffles) {
    // Every disk is used, so ignore differences in free space: they must not reorder the shards.
    for (Bin& bin : bins) bin.bytes = std::min<std::uint64_t>(bin.bytes, 1);
  }

  Candidates placed;
  for (const std::size_t i : bins_by_group(layout, bins)) placed.push_back(disks[i]);
  if (placed.empty() || !shuffles) return placed;
  for (const codec::Layout::Group& group : separate_groups(layout)) {
    for (std::size_t i = 1; i < group.size(); ++i) {
      std::swap(placed[group[i]], placed[group[random() % (i + 1)]]);
    }
  }
  return placed;
}

// Ignores the domain limits if nothing fits within them. New writes are refused before that
// happens, but data that was already accepted must go somewhere.
Placement::Candidates Placement::draw(const codec::Layout& layout, std::mt19937_64& random) const {
  const Candidates disks = writable_disks();
  const std::vector<Bin> bins = bins_of(disks, &Candidate::available_bytes);
  Shares shares = share_out(bins, survivable_limits(bins, layout), layout.n());
  if (shares.shard_bytes == 0) shares = share_out(bins, no_limits(bins), layout.n());
  if (shares.shard_bytes == 0) return {};

  Candidates drawn;
  for (const std::size_t i : draw_bins(bins, shares, layout.n(), random)) drawn.push_back(disks[i]);
  return drawn;
}

std::vector<DiskId> Placement::place(const codec::Planner& planner, std::uint64_t rotation) const {
  const codec::Layout& layout = planner.layout();
  const bool shuffles = width() > layout.n();
  std::mt19937_64 random(shuffles ? rotation : 0);

  Candidates placed;
  if (keeps_groups_together(layout)) placed = place_by_group(layout, shuffles, random);
  const bool is_by_group = !placed.empty();
  if (!is_by_group && shuffles) {
    placed = draw(layout, random);
    std::ranges::shuffle(placed, random);
  }
  if (placed.empty()) {
    Candidates with_space = writable_disks();
    std::erase_if(with_space, [](const Candidate* disk) { return disk->available_bytes() == 0; });
    placed = by_slot(with_space, layout.n());
  }
  if (placed.empty()) {
    throw Error(ENOSPC,
                "too few disks have space; free some, or delete the files that were written last");
  }

  std::vector<DiskId> disks;
  for (const Candidate* disk : placed) disks.push_back(disk->id());
  // With too few disks, keep the order: the unwritten shards must match writable_shards().
  if (is_by_group || width() < layout.n()) return disks;
  std::vector<DiskId> reordered;
  for (const std::size_t i : order_to_survive(planner, domains_of(disks), random)) {
    reordered.push_back(disks[i]);
  }
  return reordered;
}

codec::IndexSet Placement::writable_shards(std::size_t n) const {
  const Candidates placed = by_slot(writable_disks(), n);
  codec::IndexSet writable;
  for (std::size_t i = 0; i < placed.size(); ++i) writable[i] = placed[i]->status.takes_shards();
  return writable;
}

std::vector<DiskId> Placement::place_copies(std::size_t count, std::uint64_t rotation) const {
  Candidates ranked = writable_disks();
  std::erase_if(ranked,
                [](const Candidate* disk) { return !has_space_for_metadata(disk->status); });
  if (ranked.empty()) return {};
  std::ranges::rotate(ranked,
                      ranked.begin() + static_cast<std::ptrdiff_t>(rotation % ranked.size()));
  std::ranges::stable_sort(ranked, std::greater(), &Candidate::free_bytes);

  // Every domain gives one disk before any gives a second.
  std::vector<std::size_t> given(disks_.size());
  std::multimap<std::size_t, DiskId> by_round;
  for (const Candidate* disk : ranked) by_round.emplace(given[disk->domain]++, disk->id());
  std::vector<DiskId> placed;
  for (const auto& [round, id] : by_round) {
    if (placed.size() < count) placed.push_back(id);
  }
  return placed;
}

std::vector<DiskId> Placement::targets_for(const Segment& segment, std::size_t index) const {
  const std::vector<DiskId> holders = segment.disks();
  std::set<DiskId> taken(holders.begin(), holders.end());
  for (const Candidate& disk : disks_) {
    const std::optional<DiskId>& replacement = disk.status.member.replaced_by;
    if (replacement && std::ranges::count(holders, disk.id()) > 0) taken.insert(*replacement);
  }
  const bool has_domains = std::ranges::any_of(
      disks_, [](const Candidate& disk) { return !disk.status.member.domain.empty(); });

  std::vector<DiskId> targets;
  std::vector<DiskId> after = holders;
  std::size_t fewest = SIZE_MAX;
  for (const Candidate* disk : writable_disks()) {
    if (taken.contains(disk->id()) ||
        disk->free_bytes < disk->reserve_bytes + segment.shard_bytes()) {
      continue;
    }
    after[index] = disk->id();
    const std::size_t count = has_domains ? violations(*segment.planner, after) : 0;
    if (count < fewest) targets.clear();
    fewest = std::min(fewest, count);
    if (count == fewest) targets.push_back(disk->id());
  }
  return targets;
}

std::optional<DiskId> Placement::spare_for(const Segment& segment, std::size_t index) const {
  const std::vector<DiskId> targets = targets_for(segment, index);
  if (targets.empty()) return std::nullopt;
  std::vector<double> weights;
  for (const DiskId id : targets) weights.push_back(static_cast<double>(available_on(id) + 1));
  // The golden ratio spreads neighbouring segments more evenly than chance would.
  double point = std::fmod(static_cast<double>(segment.id.number) * std::numbers::phi, 1) *
                 std::reduce(weights.begin(), weights.end());
  for (std::size_t i = 0; i + 1 < targets.size(); ++i) {
    point -= weights[i];
    if (point < 0) return targets[i];
  }
  return targets.back();
}

}  // namespace mendfs::backend

#include "backend/segment/domains.h"

#include <algorithm>
#include <map>

namespace mendfs::backend {
namespace {

constexpr std::size_t kMostSwaps = 300;
constexpr std::uint64_t kFillingSteps = 48;

/// The shard indices group by group, followed by the shards that are in no group.
std::vector<std::size_t> shards_by_group(const codec::Layout& layout) {
  std::vector<std::size_t> shards;
  for (const codec::Layout::Group& group : separate_groups(layout)) {
    shards.insert(shards.end(), group.begin(), group.end());
  }
  const codec::IndexSet rest = codec::first_indices(layout.n()) & ~codec::set_of(shards);
  std::ranges::copy(codec::indices_of(rest), std::back_inserter(shards));
  return shards;
}

}  // namespace

std::vector<std::size_t> fatal_domains(const codec::Planner& planner,
                                       std::span<const std::size_t> domains) {
  std::map<std::size_t, codec::IndexSet> shards_in;
  for (std::size_t i = 0; i < domains.size(); ++i) shards_in[domains[i]].set(i);
  std::vector<std::size_t> fatal;
  for (const auto& [domain, shards] : shards_in) {
    if (shards.count() >= planner.layout().distance() && !planner.decodable(~shards)) {
      fatal.push_back(domain);
    }
  }
  return fatal;
}

std::vector<std::string> needed_domains(const Segment& segment, const codec::IndexSet& intact,
                                        const std::function<std::string(DiskId)>& domain_of) {
  std::map<std::string, codec::IndexSet> shards_in;
  for (const std::size_t i : codec::indices_of(intact)) {
    shards_in[domain_of(segment.shards[i].disk)].set(i);
  }
  std::vector<std::string> needed;
  for (const auto& [domain, shards] : shards_in) {
    if (!domain.empty() && !segment.planner->decodable(intact & ~shards)) needed.push_back(domain);
  }
  return needed;
}

std::vector<std::size_t> order_to_survive(const codec::Planner& planner,
                                          std::span<const std::size_t> domains,
                                          std::mt19937_64& random) {
  const codec::Layout& layout = planner.layout();
  const auto count_fatal = [&](const std::vector<std::size_t>& order) {
    std::vector<std::size_t> reordered;
    for (const std::size_t disk : order) reordered.push_back(domains[disk]);
    return fatal_domains(planner, reordered).size();
  };
  std::vector<std::size_t> order = codec::index_range(0, domains.size());
  if (count_fatal(order) == 0) return order;

  // Spread each group round-robin over the domains, so that a lost domain costs each only a little.
  std::map<std::size_t, std::size_t> disks_in;
  std::vector<std::pair<std::size_t, std::size_t>> round_of_disk;
  for (const std::size_t domain : domains) round_of_disk.emplace_back(disks_in[domain]++, domain);
  std::vector<std::size_t> dealt = order;
  std::ranges::sort(dealt, {}, [&](std::size_t disk) { return round_of_disk[disk]; });
  for (std::size_t i = 0; const std::size_t shard : shards_by_group(layout)) {
    order[shard] = dealt[i++];
  }

  const std::size_t always_fatal = std::ranges::count_if(
      disks_in, [&](const auto& domain) { return domain.second > layout.n() - layout.k(); });
  std::size_t fatal = count_fatal(order);
  for (std::size_t swaps = 0; swaps < kMostSwaps && fatal > always_fatal; ++swaps) {
    std::vector<std::size_t> other = order;
    const std::size_t first = random() % order.size();
    std::swap(other[first], other[random() % order.size()]);
    if (const std::size_t count = count_fatal(other); count <= fatal) {
      fatal = count;
      order = std::move(other);
    }
  }
  return order;
}

std::vector<codec::Layout::Group> separate_groups(const codec::Layout& layout) {
  std::vector<codec::Layout::Group> groups;
  codec::IndexSet taken;
  for (const codec::Layout::Group& group : layout.groups()) {
    if ((taken & codec::set_of(group)).any()) continue;
    taken |= codec::set_of(group);
    groups.push_back(group);
  }
  return groups;
}

std::size_t shards_outside_domain(const codec::Layout& layout,
                                  std::span<const std::size_t> domains) {
  std::size_t outside_count = 0;
  for (const codec::Layout::Group& group : separate_groups(layout)) {
    std::map<std::size_t, std::size_t> shards_in;
    std::size_t most = 0;
    for (const std::size_t shard : group) most = std::max(most, ++shards_in[domains[shard]]);
    outside_count += group.size() - most;
  }
  return outside_count;
}

std::vector<std::size_t> bins_by_group(const codec::Layout& layout, std::span<const Bin> bins) {
  std::vector<std::size_t> ranked = codec::index_range(0, bins.size());
  std::ranges::stable_sort(ranked, std::greater(), [&](std::size_t i) { return bins[i].bytes; });
  // The unused bins of each domain, with the most free space last.
  std::vector<std::vector<std::size_t>> unused(no_limits(bins).size());
  for (const std::size_t i : ranked) {
    if (bins[i].bytes > 0) unused[bins[i].domain].push_back(i);
  }
  std::ranges::for_each(unused, std::ranges::reverse);

  std::vector<codec::Layout::Group> groups = separate_groups(layout);
  std::ranges::stable_sort(groups, std::greater(), &codec::Layout::Group::size);
  codec::IndexSet grouped;
  for (const codec::Layout::Group& group : groups) grouped |= codec::set_of(group);
  for (const std::size_t shard : codec::indices_of(codec::first_indices(layout.n()) & ~grouped)) {
    groups.push_back({shard});
  }

  std::vector<std::size_t> placed(layout.n());
  std::vector<bool> has_a_group(unused.size());
  for (const codec::Layout::Group& group : groups) {
    std::pair<bool, std::uint64_t> best_merit;
    std::size_t best = 0;
    for (std::size_t domain = 0; domain < unused.size(); ++domain) {
      const std::vector<std::size_t>& left = unused[domain];
      if (left.size() < group.size()) continue;
      const std::pair merit(!has_a_group[domain], bins[left[left.size() - group.size()]].bytes);
      if (merit > best_merit) std::tie(best_merit, best) = std::pair(merit, domain);
    }
    if (best_merit.second == 0) return {};

    has_a_group[best] = has_a_group[best] || group.size() > 1;
    for (const std::size_t shard : group) {
      placed[shard] = unused[best].back();
      unused[best].pop_back();
    }
  }
  return placed;
}

Shares share_out_by_group(const codec::Layout& layout, std::vector<Bin> bins) {
  const std::uint64_t step =
      share_out(bins, no_limits(bins), layout.n()).shard_bytes / kFillingSteps + 1;
  Shares shares{0, std::vector<std::uint64_t>(bins.size())};
  for (;;) {
    const std::vector<std::size_t> taken = bins_by_group(layout, bins);
    if (taken.empty()) return shares;
    std::uint64_t bytes = step;
    for (const std::size_t i : taken) bytes = std::min(bytes, bins[i].bytes);
    for (const std::size_t i : taken) {
      bins[i].bytes -= bytes;
      shares.of_bin[i] += bytes;
    }
    shares.shard_bytes += bytes;
  }
}

}  // namespace mendfs::backend

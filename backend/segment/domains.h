#pragma once

#include <functional>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "backend/segment/segment.h"
#include "backend/segment/shares.h"
#include "codec/planner.h"

// How a segment's shards lie in failure domains. `domains[i]` is the domain of shard i.

namespace mendfs::backend {

/// The domains whose loss the segment would not survive, ascending.
[[nodiscard]] std::vector<std::size_t> fatal_domains(const codec::Planner& planner,
                                                     std::span<const std::size_t> domains);

/// Like fatal_domains(), by name, counting only the `intact` shards. An empty name is no domain.
[[nodiscard]] std::vector<std::string> needed_domains(
    const Segment& segment, const codec::IndexSet& intact,
    const std::function<std::string(DiskId)>& domain_of);

/// A new order for the disks of a segment, under which as few domains are fatal as a short search
/// can make it: shard i goes to the disk that had shard result[i].
[[nodiscard]] std::vector<std::size_t> order_to_survive(const codec::Planner& planner,
                                                        std::span<const std::size_t> domains,
                                                        std::mt19937_64& random);

/// The local groups that can be kept inside domains. Of overlapping groups, only the first counts.
[[nodiscard]] std::vector<codec::Layout::Group> separate_groups(const codec::Layout& layout);

/// How many shards lie outside the domain that has the most of their group.
[[nodiscard]] std::size_t shards_outside_domain(const codec::Layout& layout,
                                                std::span<const std::size_t> domains);

/// Chooses a bin for each shard, such that each group lies inside one domain, and in a domain of
/// its own where there are enough. Prefers bins with more free space, and then earlier ones. Empty
/// if the groups do not fit.
[[nodiscard]] std::vector<std::size_t> bins_by_group(const codec::Layout& layout,
                                                     std::span<const Bin> bins);

/// The capacity of the bins if bins_by_group() fills them. A slight underestimate.
[[nodiscard]] Shares share_out_by_group(const codec::Layout& layout, std::vector<Bin> bins);

}  // namespace mendfs::backend

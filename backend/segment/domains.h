#pragma once

#include <functional>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "backend/segment/segment.h"
#include "backend/segment/shares.h"
#include "codec/planner.h"

// Which shards of a segment share a failure domain. `domains` gives that of each shard.

namespace mendfs::backend {

/// The domains whose loss the segment would not survive, ascending.
[[nodiscard]] std::vector<std::size_t> fatal_domains(const codec::Planner& planner,
                                                     std::span<const std::size_t> domains);

/// The same by name, when only the `intact` shards are left. An empty name is no domain.
[[nodiscard]] std::vector<std::string> needed_domains(
    const Segment& segment, const codec::IndexSet& intact,
    const std::function<std::string(DiskId)>& domain_of);

/// A new order for the disks of a segment, under which as few domains are fatal as a short search
/// can make it: shard i goes to the disk that had shard result[i].
[[nodiscard]] std::vector<std::size_t> order_to_survive(const codec::Planner& planner,
                                                        std::span<const std::size_t> domains,
                                                        std::mt19937_64& random);

/// The local groups that can be kept inside domains: of those that overlap, the first.
[[nodiscard]] std::vector<codec::Layout::Group> separate_groups(const codec::Layout& layout);

/// How many shards lie outside the domain that has the most of their group.
[[nodiscard]] std::size_t strayed_shards(const codec::Layout& layout,
                                         std::span<const std::size_t> domains);

/// A bin with room for each shard, such that each group lies inside one domain, and in one of its
/// own where there are enough. The roomiest bins are taken, and the first of equal ones. Empty if
/// the groups do not fit.
[[nodiscard]] std::vector<std::size_t> bins_by_group(const codec::Layout& layout,
                                                     std::span<const Bin> bins);

/// What the bins hold if they are filled that way. It errs a little on the low side.
[[nodiscard]] Shares share_out_by_group(const codec::Layout& layout, std::vector<Bin> bins);

}  // namespace mendfs::backend

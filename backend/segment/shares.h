#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "codec/layout.h"

// How disks of any sizes are filled so that none is left half empty.
//
// If the volume holds x bytes of each of n shards, no disk can have more than x, since it never has
// two shards of one segment; and a domain that may have c shards of a segment cannot have more than
// c · x. The largest x for which what is left still adds up to n · x is the capacity. It is reached
// by giving each disk a shard of a new segment with the chance (its share) ÷ x.

namespace mendfs::backend {

/// A disk's free space and failure domain. Domains are small numbers.
struct Bin {
  std::uint64_t bytes = 0;
  std::size_t domain = 0;
};

/// By domain, how many shards of one segment it may have.
using DomainLimits = std::vector<std::size_t>;

[[nodiscard]] DomainLimits no_limits(std::span<const Bin> bins);

/// The limits under which a segment survives the loss of any one domain. Equal to no_limits() if
/// even the most even spread gives some domain too many shards.
[[nodiscard]] DomainLimits survivable_limits(std::span<const Bin> bins,
                                             const codec::Layout& layout);

struct Shares {
  /// x above: the bytes that fit for each shard index.
  std::uint64_t shard_bytes = 0;
  /// How many bytes of each bin can be used.
  std::vector<std::uint64_t> of_bin;
};

[[nodiscard]] Shares share_out(std::span<const Bin> bins, const DomainLimits& limits,
                               std::size_t n);

/// Draws n different bins, within the limits that gave `shares`. Its `shard_bytes` must not be 0.
[[nodiscard]] std::vector<std::size_t> draw_bins(std::span<const Bin> bins, const Shares& shares,
                                                 std::size_t n, std::mt19937_64& random);

}  // namespace mendfs::backend

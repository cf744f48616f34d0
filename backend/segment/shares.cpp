#include "backend/segment/shares.h"

#include <algorithm>
#include <cmath>

#include "codec/index_set.h"

namespace mendfs::backend {
namespace {

/// The most that a domain could take of x bytes a shard, as `fixed` + `slope` · x.
struct Intake {
  std::uint64_t fixed = 0;
  std::uint64_t slope = 0;

  [[nodiscard]] std::uint64_t at(std::uint64_t x) const { return fixed + slope * x; }
};

std::vector<Intake> intakes(std::span<const Bin> bins, std::size_t domains, std::uint64_t x) {
  std::vector<Intake> all(domains);
  for (const Bin& bin : bins) {
    if (bin.bytes >= x) {
      ++all[bin.domain].slope;
    } else {
      all[bin.domain].fixed += bin.bytes;
    }
  }
  return all;
}

}  // namespace

DomainLimits no_limits(std::span<const Bin> bins) {
  const std::size_t domains =
      bins.empty() ? 0 : std::ranges::max(bins, {}, &Bin::domain).domain + 1;
  return DomainLimits(domains, bins.size());
}

DomainLimits survivable_limits(std::span<const Bin> bins, const codec::Layout& layout) {
  DomainLimits limits = no_limits(bins);
  if (bins.size() < layout.n()) return limits;

  std::vector<std::size_t> disks(limits.size());
  for (const Bin& bin : bins) ++disks[bin.domain];
  std::size_t level = 0;
  for (std::size_t placed = 0; placed < layout.n(); ++level) {
    placed += std::ranges::count_if(disks, [&](std::size_t count) { return count > level; });
  }

  // Losing under `distance` shards is always survivable, up to n − k sometimes, and more never.
  const std::size_t losses = layout.distance() - 1;
  if (level <= layout.n() - layout.k()) std::ranges::fill(limits, std::max(losses, level));
  return limits;
}

Shares share_out(std::span<const Bin> bins, const DomainLimits& limits, std::size_t n) {
  Shares shares{0, std::vector<std::uint64_t>(bins.size())};
  if (n == 0 || bins.size() < n) return shares;

  // The bytes that fit are concave and piecewise linear in x, so Newton's method ends on the root.
  std::uint64_t& x = shares.shard_bytes;
  for (const Bin& bin : bins) x += bin.bytes;
  x /= n;
  std::vector<Intake> by_domain;
  while (x > 0) {
    by_domain = intakes(bins, limits.size(), x);
    Intake sum;
    for (std::size_t i = 0; i < limits.size(); ++i) {
      const Intake part = by_domain[i].at(x) > limits[i] * x ? Intake{0, limits[i]} : by_domain[i];
      sum = {sum.fixed + part.fixed, sum.slope + part.slope};
    }
    if (sum.at(x) >= n * x) break;
    x = sum.fixed / (n - sum.slope);
  }
  if (x == 0) return shares;

  for (std::size_t i = 0; i < bins.size(); ++i) {
    const auto offered = static_cast<double>(by_domain[bins[i].domain].at(x));
    const auto allowed = static_cast<double>(limits[bins[i].domain] * x);
    const std::uint64_t bytes = std::min(bins[i].bytes, x);
    shares.of_bin[i] =
        offered <= allowed
            ? bytes
            : static_cast<std::uint64_t>(static_cast<double>(bytes) * allowed / offered);
  }
  return shares;
}

// Systematic sampling: the shares are laid end to end, domain by domain, and sampled at n points
// that lie x apart. No share is longer than x, so no bin is drawn twice.
std::vector<std::size_t> draw_bins(std::span<const Bin> bins, const Shares& shares, std::size_t n,
                                   std::mt19937_64& random) {
  std::vector<std::size_t> order = codec::index_range(0, bins.size());
  std::vector<std::size_t> rank_of_domain = codec::index_range(0, no_limits(bins).size());
  std::ranges::shuffle(order, random);
  std::ranges::shuffle(rank_of_domain, random);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t i) { return rank_of_domain[bins[i].domain]; });

  std::vector<std::size_t> drawn;
  std::vector<std::size_t> passed;
  std::uint64_t end = 0;
  // Start at a fraction of x, so that small changes in free space seldom change the draw.
  const double fraction = std::ldexp(static_cast<double>(random() >> 32), -32);
  auto next_point = static_cast<std::uint64_t>(fraction * static_cast<double>(shares.shard_bytes));
  for (const std::size_t i : order) {
    end += shares.of_bin[i];
    const bool is_drawn = next_point < end && drawn.size() < n;
    (is_drawn ? drawn : passed).push_back(i);
    if (is_drawn) next_point += shares.shard_bytes;
  }
  // Rounding may leave the last point a few bytes past the end.
  std::ranges::sort(passed, std::greater(), [&](std::size_t i) { return shares.of_bin[i]; });
  passed.resize(n - drawn.size());
  drawn.insert(drawn.end(), passed.begin(), passed.end());
  return drawn;
}

}  // namespace mendfs::backend

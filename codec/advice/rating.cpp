#include "codec/advice/rating.h"

#include <algorithm>

#include "codec/analysis/survival.h"
#include "codec/planner.h"

namespace mendfs::codec {
namespace {

/// With more disks than shards, segments lie on ever different disks, so some segment is taken to
/// meet the worst pattern. A sample could miss the rare fatal patterns that decide the result, so
/// only counted shares are trusted.
std::vector<double> shares_survived(const Code& code, std::size_t disks) {
  std::vector<double> shares(code.distance, 1.0);
  if (disks > code.generator.columns()) return shares;
  const std::vector<Survival> counts = survival(code, Budget(4 * Budget::kQuick));
  while (shares.size() < counts.size() && counts[shares.size()].is_exact) {
    shares.push_back(counts[shares.size()].share);
  }
  return shares;
}

}  // namespace

RepairReads repair_reads(const Layout& layout) {
  const Planner planner(layout);
  RepairReads reads{.fewest = layout.n()};
  std::size_t total = 0;
  for (std::size_t shard = 0; shard < layout.n(); ++shard) {
    const IndexSet lost = set_of({shard});
    const std::size_t count = planner.plan({.shards = lost}, ~lost)->reads.size();
    reads.fewest = std::min(reads.fewest, count);
    reads.most = std::max(reads.most, count);
    total += count;
  }
  reads.mean = static_cast<double>(total) / static_cast<double>(layout.n());
  return reads;
}

Rating rate(const NamedCode& named, std::size_t disks, const FailureModel& model) {
  Layout layout = named.layout();
  const RepairReads reads = repair_reads(layout);
  const double hours = model.hours_to_repair(reads.mean, disks > layout.n());
  return {std::move(layout), reads, hours,
          model.yearly_loss(disks, shares_survived(named.code, disks), hours)};
}

}  // namespace mendfs::codec

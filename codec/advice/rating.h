#pragma once

#include <cstddef>

#include "codec/advice/reliability.h"
#include "codec/spec/spec.h"

namespace mendfs::codec {

/// How many shards the planner reads to repair one, over all of a layout's shards.
struct RepairReads {
  std::size_t fewest = 0;
  std::size_t most = 0;
  double mean = 0;
};

/// The layout must survive one loss.
[[nodiscard]] RepairReads repair_reads(const Layout& layout);

/// How a layout would serve a pool.
struct Rating {
  Layout layout;
  RepairReads reads;
  double repair_hours;
  double yearly_loss;
};

/// `named` survives one loss, and has at most as many shards as there are `disks`.
[[nodiscard]] Rating rate(const NamedCode& named, std::size_t disks, const FailureModel& model);

}  // namespace mendfs::codec

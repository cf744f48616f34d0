#pragma once

#include "fs/volume.h"

namespace mendfs::fs {

/// Asks for a rebalance, or calls it off.
inline void set_rebalancing(Volume& volume, bool is_wanted) {
  volume.access.expect_writable();
  volume.access.begin_changes();
  volume.rebalancer.set_wanted(is_wanted);
}

/// Returns once no rebalance is wanted any more.
inline void finish_rebalancing(Volume& volume, const Progress& progress) {
  const std::uint64_t before = volume.rebalancer.figures().moved_bytes;
  volume.scheduler.finish(volume.rebalancer, [&](std::uint64_t, std::uint64_t) {
    const Rebalancer::Figures now = volume.rebalancer.figures();
    return progress(now.moved_bytes - before, now.moved_bytes - before + now.bytes_left);
  });
}

}  // namespace mendfs::fs

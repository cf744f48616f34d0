#pragma once

#include <cstdint>
#include <map>

#include "backend/base/backoff.h"
#include "fs/tasks/repairer.h"

namespace mendfs::fs {

/// Rids the volume of a segment that repair cannot make whole, once no file needs its bad rows any
/// more, by moving all the rest out of it. Returns whether it is gone. The caller must not have the
/// repairer's turn.
bool salvage(Store& store, Repairer& repairer, std::uint64_t number, const Progress& progress);

/// Tries that on such segments whenever more of one has died, or the pool has changed. For one
/// thread at a time.
class Salvager {
 public:
  Salvager(Store& store, Repairer& repairer) : store_(&store), repairer_(&repairer) {}

  /// These are tried from now on, beside the damaged ones.
  void consider(std::vector<std::uint64_t> beyond_repair) {
    beyond_repair_ = std::move(beyond_repair);
  }

  void step(const Progress& progress);

 private:
  Store* store_;
  Repairer* repairer_;
  std::vector<std::uint64_t> beyond_repair_;
  /// The live bytes of each when it was last tried, and the generation of the pool.
  std::map<std::uint64_t, std::pair<std::uint64_t, std::uint64_t>> tried_;
  Backoff backoff_;
};

}  // namespace mendfs::fs

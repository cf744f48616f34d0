#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "backend/segment/verifier.h"
#include "fs/state/buffers.h"
#include "fs/state/metadata.h"

namespace mendfs::fs {

/// The bytes of one file that cannot be read.
struct FileDamage {
  /// Ascending. Past a limit on their number, the last one spans all the rest.
  std::vector<Range> ranges;
  std::uint64_t bytes = 0;

  void add(const FileDamage& more);
};

using Damage = std::map<meta::InodeId, FileDamage>;

/// The parts of files that lie in what a segment has lost.
[[nodiscard]] Damage damage_from(Metadata& metadata, const backend::Segment& segment,
                                 const std::vector<backend::Loss>& losses);

/// Queues a verified data segment's faulty shards for repair, and records whether it is damaged
/// beyond repair. Only a verification from the first row (`whole`) can clear that mark.
void record_findings(Metadata& metadata, const backend::Pool& pool, const backend::Segment& segment,
                     const backend::Findings& findings, bool whole);

/// The rows that fail a parity equation for no known cause, as if all their data were lost.
[[nodiscard]] std::vector<backend::Loss> doubted_rows(const backend::Segment& segment,
                                                      const backend::Findings& findings);

}  // namespace mendfs::fs

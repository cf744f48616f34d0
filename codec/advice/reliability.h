#pragma once

#include <cstddef>
#include <span>

namespace mendfs::codec {

/// What is assumed of a pool when its chance of loss is worked out. Disks fail independently and
/// whole, so the result is for comparing layouts, and flatters them all.
struct FailureModel {
  double failures_per_disk_year = 0.02;
  double disk_bytes = 12e12;
  /// A rebuild is as slow as the slower of these: the new disk, and all its reads together.
  double write_bytes_per_second = 150e6;
  double read_bytes_per_second = 600e6;
  /// Before a rebuild can begin, in a pool with no spare space.
  double hours_to_replace = 48;

  /// From a failure to the end of its repair, which reads `reads` disks.
  [[nodiscard]] double hours_to_repair(double reads, bool has_spare) const;

  /// The chance of losing data within a year, if disks are repaired one at a time. Entry j of
  /// `survived` is the share of the ways to lose j of the `disks` that lose no data; more lose
  /// some.
  [[nodiscard]] double yearly_loss(std::size_t disks, std::span<const double> survived,
                                   double repair_hours) const;
};

}  // namespace mendfs::codec

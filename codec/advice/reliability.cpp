#include "codec/advice/reliability.h"

#include <algorithm>
#include <cmath>

namespace mendfs::codec {

double FailureModel::hours_to_repair(double reads, bool has_spare) const {
  const double rate = std::min(write_bytes_per_second, read_bytes_per_second / reads);
  return (has_spare ? 0 : hours_to_replace) + disk_bytes / rate / 3600;
}

// A Markov chain on the number of disks that are down. From the worst state back, `doom` is the
// chance that data is lost before the pool gets back to one fewer. Nothing is subtracted from one
// until the end, so chances far below the precision of a double come out right.
double FailureModel::yearly_loss(std::size_t disks, std::span<const double> survived,
                                 double repair_hours) const {
  const double repairs_per_year = 365.25 * 24 / repair_hours;
  double doom = 1;
  double losses_per_year = 0;
  for (std::size_t down = survived.size(); down-- > 0;) {
    const bool can_go_on = down + 1 < survived.size() && survived[down] > 0;
    const double outlives = can_go_on ? std::min(1.0, survived[down + 1] / survived[down]) : 0;
    const double failures_per_year = static_cast<double>(disks - down) * failures_per_disk_year;
    losses_per_year = failures_per_year * (1 - outlives + outlives * doom);
    doom = losses_per_year / (losses_per_year + repairs_per_year);
  }
  return -std::expm1(-losses_per_year);
}

}  // namespace mendfs::codec

#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

// Failure domains. Changing them moves no data: they apply to new segments, and to what repair or a
// rebalance moves. Only the metadata's copies follow at once.

/// Throws unless `name` is 1 to 64 bytes of printable text.
void expect_domain_name(const std::string& name);

/// Remembers a volume's capacity, to warn if a change to its disks or domains reduces it.
class CapacityWatch {
 public:
  explicit CapacityWatch(Volume& volume) : volume_(volume), before_(total_bytes()) {}
  void warn_of_loss(std::vector<std::string>& warnings) const;

 private:
  [[nodiscard]] std::uint64_t total_bytes() const;

  Volume& volume_;
  std::uint64_t before_;
};

/// Puts the disks at these normal paths in a domain, or with an empty name in none. Returns
/// warnings.
std::vector<std::string> set_domain(Volume& volume, const std::vector<std::filesystem::path>& paths,
                                    const std::string& name);

/// Returns warnings. It refuses the local policy if the disks cannot hold the groups of any layout.
std::vector<std::string> set_domain_policy(Volume& volume, backend::DomainPolicy policy);

}  // namespace mendfs::fs

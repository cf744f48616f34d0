#pragma once

#include <map>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::testing {

/// What a user can see of a file.
struct FileImage {
  Bytes bytes;
  std::uint32_t permissions = 0644;
  std::string note;

  bool operator==(const FileImage&) const = default;
};

/// One moment of a volume.
using Moment = std::map<std::string, std::shared_ptr<const FileImage>>;

/// Reads all of a volume. Throws if any of it cannot be read.
[[nodiscard]] Moment moment_of(fs::Volume& volume);

/// Makes random changes to a volume, and knows which moments a crash may take it back to.
class Workload {
 public:
  explicit Workload(std::uint64_t seed) : random_(seed) {}

  /// Makes one change, or syncs. If it throws, that may or may not have happened.
  void step(fs::Volume& volume);

  /// Whether `found` is as the volume is now.
  [[nodiscard]] bool is_latest(const Moment& found) const;

  /// Whether `found` is a moment no earlier than the last sync. If so, work goes on from there.
  [[nodiscard]] bool resume_from(const Moment& found);

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }

  /// Notes that the next call gives `name` this image.
  void expect(const std::string& name, FileImage image);
  void sync(fs::Volume& volume);
  void change_file(fs::Volume& volume, const std::string& name, const std::string& other);

  std::mt19937_64 random_;
  /// From the last sync on.
  std::vector<Moment> moments_{1};
};

}  // namespace mendfs::testing

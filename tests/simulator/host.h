#pragma once

#include <random>

#include "backend/base/descriptor.h"
#include "fs/volume.h"
#include "tests/simulator/simulator.h"
#include "tests/support/memory_disks.h"
#include "tests/support/simulated_runtime.h"

namespace mendfs::testing {

class Breach : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A directory whose name depends only on the seed, since its paths end up on the disks. Two runs
/// of one seed take turns with it.
class SeedDirectory {
 public:
  explicit SeedDirectory(std::uint64_t seed);
  ~SeedDirectory();

  [[nodiscard]] std::filesystem::path operator/(const std::string& name) const {
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
  Descriptor lock_;
};

/// The simulated machine: its clock, its disks, the VOLUME directory and the open volume.
class Host {
 public:
  Host(std::uint64_t seed, Sabotage planted);
  ~Host();

  std::size_t below(std::size_t limit) { return random() % limit; }
  [[nodiscard]] codec::Layout some_layout();
  /// Adds to the account of the present round, which a breach prints.
  void note(std::string line);
  [[nodiscard]] std::string story() const;
  void forget_story() { story_.resize(1); }

  [[nodiscard]] MemoryDisk& disk(std::size_t index) { return *disks_.at(paths[index]); }
  /// Puts an empty disk at a new path, or in the place of the one at `paths[index]`.
  std::filesystem::path add_disk();
  void swap_disk(std::size_t index);
  /// With none but the sabotage.
  [[nodiscard]] MemoryDisk::Faults usual_faults() const;
  void end_faults();
  /// Flips bits, swaps blocks and cuts files short.
  void corrupt(std::size_t index);

  /// Sets the wall clock forward or back.
  void shift_clock(std::chrono::hours by);
  /// Sets it a month past the latest time that it has shown.
  void make_scrub_due() { shift_clock(clock_lag_ + std::chrono::days(31)); }

  /// Keeps the database's files as a power cut may leave them: with a WAL that is cut short
  /// anywhere.
  void back_up_database();
  /// After a power cut. Returns whether the database was lost with it.
  bool restart();
  /// Runs `recover` first, if there is no database.
  void open();

  SimulatedRuntime runtime;
  std::mt19937_64 random;
  const Sabotage sabotage;
  const std::shared_ptr<Chassis> chassis = std::make_shared<Chassis>();
  std::vector<std::filesystem::path> paths;
  std::size_t recoveries = 0;

 private:
  const SeedDirectory scratch_;
  const std::filesystem::path home_ = scratch_ / "volume";
  const std::filesystem::path database_ = home_ / fs::kDatabaseName;
  const std::filesystem::path backup_ = scratch_ / "backup";
  std::map<std::filesystem::path, std::shared_ptr<MemoryDisk>> disks_;
  std::vector<std::string> story_;
  fs::Options options_;
  std::chrono::hours clock_lag_{};
  bool backup_predates_a_disk_ = false;
  bool database_predates_a_disk_ = false;

 public:
  std::optional<fs::Volume> volume;
};

}  // namespace mendfs::testing

#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "fs/admin/checker.h"
#include "fs/admin/health.h"
#include "fs/volume.h"
#include "tests/support/faulty_disks.h"
#include "tests/support/scratch.h"
#include "tests/support/simulated_runtime.h"

namespace mendfs::testing {

using meta::InodeId;

/// A new volume on scratch directories, open in this process with no background threads.
/// Files are named by their names in its root.
class TestVolume {
 public:
  /// With no count, on as many disks as the layout has shards. With a passphrase it is encrypted.
  explicit TestVolume(const char* spec, std::size_t disk_count = 0,
                      const char* passphrase = nullptr);

  /// For the next opening. Null is none.
  void use_passphrase(const char* passphrase);

  void open();
  void close();
  void crash() { volume_.reset(); }
  void reopen();
  /// Throws away the directory of the closed volume, and makes it anew from the disks.
  void recover() const;

  fs::Volume* operator->() { return &*volume_; }
  fs::Volume& operator*() { return *volume_; }
  [[nodiscard]] fs::VolumeDirectory lock() const {
    return fs::VolumeDirectory::try_lock(home).value();
  }

  /// Makes the file if need be.
  InodeId file(const std::string& name);
  [[nodiscard]] bool has(const std::string& name);
  void write(const std::string& name, std::uint64_t offset, ByteView bytes);
  [[nodiscard]] Bytes read(const std::string& name, std::uint64_t offset = 0,
                           std::size_t length = SIZE_MAX);

  /// Writes random bytes, which holds() expects from then on, and syncs.
  void put(const std::string& name, std::size_t size);
  [[nodiscard]] ::testing::AssertionResult holds(const std::string& name);
  [[nodiscard]] ::testing::AssertionResult holds_everything();

  void pull(std::size_t disk);
  void put_back(std::size_t disk);
  [[nodiscard]] DiskFaults& faults(std::size_t disk) { return faulty.at(disks[disk]); }
  /// One of the counters of faults(), summed over the disks.
  [[nodiscard]] std::uint64_t total(std::atomic<std::uint64_t> DiskFaults::* counter);
  [[nodiscard]] backend::DiskStatus status_of(std::size_t slot) {
    return volume_->pool.disks().at(slot);
  }
  [[nodiscard]] std::vector<stdfs::path> shards_on(std::size_t disk) const;
  /// The disk that has this shard of the first segment.
  [[nodiscard]] std::size_t holder_of(std::size_t shard);

  [[nodiscard]] fs::Health health() { return fs::assess_health(*volume_); }
  [[nodiscard]] bool becomes(fs::VolumeState state);
  [[nodiscard]] fs::CheckReport check(bool repair = false);
  [[nodiscard]] ::testing::AssertionResult is_clean();

  /// One step of defragmenting, if the volume counts as idle, or else of garbage collection.
  bool tidy(fs::GarbageCollector::Urgency urgency);
  /// Adds a new disk.
  void grow();
  /// Waits until the data is re-coded. With no spec, it follows its directory again.
  void set_layout(InodeId inode, const char* spec);
  /// The specs of the segments that hold a file.
  [[nodiscard]] std::set<std::string> layouts_of(InodeId inode);

  /// Changes the database of the closed volume behind its back.
  void tamper(const char* sql) const;

  Scratch scratch;
  FaultyDisks faulty;
  fs::Options options;
  stdfs::path home = scratch / "volume";
  std::vector<stdfs::path> disks;
  std::map<std::string, Bytes> expected;

 private:
  std::optional<fs::Volume> volume_;
};

inline bool keep_going(std::uint64_t /*done*/, std::uint64_t /*total*/) { return true; }

/// Unpacks tests/format/`name`.tar.gz. Throws unless the archive is the one with that hash.
void unpack_volume(const std::string& name, const char* sha256_hex, const stdfs::path& into);

/// Every fault and damaged file, a line each.
[[nodiscard]] std::string describe(const fs::CheckReport& report);

}  // namespace mendfs::testing

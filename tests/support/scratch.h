#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "backend/base/bytes.h"

namespace mendfs::testing {

namespace stdfs = std::filesystem;

/// A fresh directory that is deleted with this object.
class Scratch {
 public:
  /// In memory where the machine allows, which makes syncs free; or on a real file system.
  enum class Medium { kMemory, kDisk };
  explicit Scratch(Medium medium = Medium::kMemory);
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  /// The directory in which they are made.
  [[nodiscard]] static stdfs::path parent(Medium medium = Medium::kMemory);

  [[nodiscard]] const stdfs::path& path() const { return path_; }
  [[nodiscard]] stdfs::path operator/(const stdfs::path& name) const { return path_ / name; }

  /// Makes a directory in it.
  [[nodiscard]] stdfs::path make(const std::string& name) const;

  /// Makes the directories disk0, disk1 and so on.
  [[nodiscard]] std::vector<stdfs::path> make_disks(std::size_t count) const;

 private:
  stdfs::path path_;
};

/// A number from the environment, which makes a test longer or picks its seed.
[[nodiscard]] std::uint64_t setting(const char* name, std::uint64_t usual);

[[nodiscard]] Bytes random_bytes(std::size_t size, std::uint64_t seed);

[[nodiscard]] Bytes read_file(const stdfs::path& file);
void write_file(const stdfs::path& file, ByteView bytes);
void flip_byte(const stdfs::path& file, std::uint64_t offset);

/// Every regular file below `directory`, sorted. None if there is no such directory.
[[nodiscard]] std::vector<stdfs::path> files_below(const stdfs::path& directory);

/// Every name below `directory`, with a hash of its contents: to show that nothing changed.
[[nodiscard]] std::vector<std::string> fingerprint(const stdfs::path& directory);

void empty_directory(const stdfs::path& directory);

/// Waits for `condition`. False if it has not come true after a time that only a fault explains.
[[nodiscard]] bool eventually(const std::function<bool()>& condition);

/// Waits until a file, which may be absent meanwhile, holds `original`.
[[nodiscard]] bool is_restored(const stdfs::path& file, const Bytes& original);

/// Unlike EXPECT_EQ, says where megabytes differ without printing them.
[[nodiscard]] ::testing::AssertionResult same_bytes(ByteView actual, ByteView expected);

[[nodiscard]] ::testing::AssertionResult mentions(const std::string& text, const std::string& part);

}  // namespace mendfs::testing

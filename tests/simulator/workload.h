#pragma once

#include <map>
#include <memory>
#include <random>

#include "fs/volume.h"

namespace mendfs::testing {

/// What a user can see of a file or directory.
struct Image {
  bool is_directory = false;
  Bytes bytes;
  std::uint32_t permissions = 0644;
  std::string note;

  bool operator==(const Image&) const = default;
};

/// By path.
using Tree = std::map<std::string, std::shared_ptr<const Image>>;

struct Interval {
  Clock::time_point from;
  Clock::time_point to;
};

/// One program. It makes random changes to a directory tree of its own, and remembers when the tree
/// was in which state.
class Workload {
 public:
  Workload(meta::InodeId top, std::uint64_t seed) : top_(top), random_(seed) {}

  /// Makes one change, or reads a file. If it throws, nothing has changed.
  void step(fs::Volume& volume);

  /// Reads the whole tree. Throws if any of it cannot be read.
  [[nodiscard]] Tree read(fs::Volume& volume) const;
  [[nodiscard]] bool is_latest(const Tree& found) const;
  /// When the tree may have been as `found`. A change takes effect at some time during its call.
  [[nodiscard]] std::vector<Interval> times_of(const Tree& found) const;
  /// Work goes on from there, and earlier states are forgotten.
  void resume_from(Tree found) { states_ = {{std::move(found)}}; }

 private:
  struct State {
    Tree tree;
    /// Of the call that led to it.
    Interval call;
  };

  std::size_t below(std::size_t limit) { return random_() % limit; }
  [[nodiscard]] std::string some_path(const Tree& tree, bool must_exist);
  [[nodiscard]] meta::InodeId id_of(fs::Volume& volume, const std::string& path) const;
  [[nodiscard]] fs::Place place_of(fs::Volume& volume, const std::string& path) const;
  /// These change the volume and `tree` alike.
  void change_names(fs::Volume& volume, Tree& tree);
  void change_file(fs::Volume& volume, Tree& tree, const std::string& path);

  meta::InodeId top_;
  std::mt19937_64 random_;
  std::vector<State> states_{1};
};

}  // namespace mendfs::testing

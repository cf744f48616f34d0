#pragma once

#include <filesystem>
#include <mutex>
#include <unordered_map>

#include "fs/state/buffers.h"
#include "fs/state/catalogue.h"
#include "fs/state/gc_hints.h"
#include "meta/extents.h"
#include "meta/policies.h"
#include "meta/recodings.h"
#include "meta/segments.h"
#include "meta/settings.h"
#include "meta/tree.h"
#include "meta/usage.h"
#include "meta/working_copy.h"
#include "meta/xattrs.h"

namespace mendfs::fs {

/// All that a file system call looks at or changes. Between two calls it is one moment of the
/// volume, which is what lets a commit take a consistent cut.
struct State {
  static constexpr std::size_t kMostHeldInodes = 1024;

  State(const std::filesystem::path& file, codec::Kernel kernel)
      : working_copy(file), layouts(working_copy.database(), kernel) {}

  meta::WorkingCopy working_copy;
  meta::Tree tree{working_copy.database(), kMostHeldInodes};
  meta::Xattrs xattrs{working_copy.database()};
  meta::Extents extents{working_copy.database()};
  meta::Segments segments{working_copy.database()};
  meta::Usage usage{working_copy.database()};
  meta::Settings settings{working_copy.database()};
  meta::Policies policies{working_copy.database()};
  meta::Recodings recodings{working_copy.database()};
  meta::Deletions deletions{working_copy.database()};
  Layouts layouts;
  Catalogue catalogue{working_copy.database(), layouts};
  Buffers buffers;
  GcHints gc_hints;
  /// How often each inode has been handed out and not forgotten. One with no name lives on for
  /// these.
  std::unordered_map<meta::InodeId, std::uint64_t> references;
};

/// The State, behind the one lock that guards it. That lock is never held across I/O on a disk, and
/// is taken after those of upkeep and of the committer.
class Metadata {
 public:
  class Lock : public std::unique_lock<std::mutex> {
   public:
    explicit Lock(Metadata& metadata) : unique_lock(metadata.mutex_), state_(&metadata.state_) {}
    State* operator->() const { return state_; }
    State& operator*() const { return *state_; }

   private:
    State* state_;
  };

  Metadata(std::filesystem::path file, codec::Kernel kernel)
      : file_(std::move(file)), state_(file_, kernel) {}

  [[nodiscard]] Lock lock() { return Lock(*this); }
  [[nodiscard]] const std::filesystem::path& file() const { return file_; }

 private:
  const std::filesystem::path file_;
  std::mutex mutex_;
  State state_;
};

}  // namespace mendfs::fs

#pragma once

#include <filesystem>
#include <map>
#include <unordered_map>

#include "backend/base/assert.h"
#include "backend/disk/pool.h"
#include "backend/runtime/mutex.h"
#include "fs/state/buffers.h"
#include "fs/state/catalogue.h"
#include "fs/state/gc_hints.h"
#include "fs/state/logged_layer.h"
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

/// Everything that a file system call reads or changes. It is consistent whenever the metadata lock
/// is free, so a transaction group can end there.
struct State {
  static constexpr std::size_t kMostHeldInodes = 1024;

  State(const std::filesystem::path& file, codec::Kernel kernel, const backend::Pool& pool,
        std::shared_ptr<meta::PageSums> sums)
      : working_copy(file, meta::WorkingCopy::Schema::kCurrent, std::move(sums)),
        layouts(working_copy.database(), kernel),
        catalogue(working_copy.database(), layouts, pool.events()),
        logged(working_copy.database(), pool.identity(), buffers.logged) {}

  /// When the volume will count as idle, if no file changes before then.
  [[nodiscard]] Clock::time_point idle_from() const {
    return (buffers.bytes() > 0 ? Clock::now() : gc_hints.changed_at) + std::chrono::seconds(3);
  }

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
  Catalogue catalogue;
  Buffers buffers;
  LoggedLayer logged;
  /// Notified when a commit has stored the frozen layer of the buffers, or has failed.
  Condition buffers_drained;
  /// Why the last commit failed, if it did.
  Failure commit_failure;
  /// How many of the errors that the pool has counted are in the database.
  std::map<backend::DiskId, std::uint64_t> recorded_errors;
  GcHints gc_hints;
  /// Lookup counts. An inode with no name is not deleted while it has an entry here.
  std::unordered_map<meta::InodeId, std::uint64_t> references;
};

/// The State, behind the one lock that guards it. That lock is never held across I/O on a disk.
class Metadata {
 public:
  /// The only way to the State.
  class Lock : public HeldLock {
   public:
    explicit Lock(Metadata& metadata) : HeldLock(metadata.mutex_), state_(&metadata.state_) {}
    State* operator->() const { return &**this; }
    State& operator*() const {
      MENDFS_ASSERT(owns_lock());
      return *state_;
    }
    /// Lets waiting threads have the lock, between two batches of long work. A bare unlock would
    /// not: this thread would have it back before they woke.
    void let_others_run() {
      unlock();
      sleep_for(std::chrono::microseconds(100));
      lock();
    }
    void wait(Condition& condition, Clock::time_point deadline = kNever) {
      Mutex& held = *mutex();
      held.assume_held();
      condition.wait(held, deadline);
    }

   private:
    State* state_;
  };

  Metadata(std::filesystem::path file, codec::Kernel kernel, const backend::Pool& pool,
           std::shared_ptr<meta::PageSums> sums)
      : file_(std::move(file)), state_(file_, kernel, pool, std::move(sums)) {}

  [[nodiscard]] Lock lock() { return Lock(*this); }
  [[nodiscard]] const std::filesystem::path& file() const { return file_; }

  // These take the lock.

  /// Also empty if the segment's rows are damaged, so that background work can carry on.
  [[nodiscard]] std::optional<backend::Segment> find_segment(std::uint64_t number);
  /// The code that new data gets, unless its file asks for another.
  [[nodiscard]] Code volume_code() { return lock()->layouts.of_volume(); }
  /// The volume's code, and those that files ask for.
  [[nodiscard]] std::vector<Code> wanted_codes();

 private:
  const std::filesystem::path file_;
  Mutex mutex_;
  State state_;
};

}  // namespace mendfs::fs

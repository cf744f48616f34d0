#pragma once

#include "fs/files/contents.h"
#include "fs/files/names.h"
#include "fs/files/ranges.h"
#include "fs/files/xattrs.h"
#include "fs/opening/epoch.h"
#include "fs/tasks/ballast.h"
#include "fs/tasks/defragmenter.h"
#include "fs/tasks/disk_recorder.h"
#include "fs/tasks/extent_freer.h"
#include "fs/tasks/log_keeper.h"
#include "fs/tasks/rebalancer.h"
#include "fs/tasks/recoder.h"
#include "fs/tasks/retirer.h"
#include "fs/tasks/salvager.h"
#include "fs/tasks/scrubber.h"

namespace mendfs::fs {

/// An open volume: the whole file system, with or without a mount. It builds the components, wires
/// them together, and starts and stops them. No component refers back to it. Any thread may use it.
///
/// Destroying it without close() has the effect of a crash.
class Volume {
 public:
  /// Acts on the verdict of open_volume() and, unless that leaves it read-only, begins an epoch.
  Volume(const VolumeDirectory& locked, const Options& given);
  ~Volume();

  /// Starts the commit timer and the scheduler. Until then, nothing runs in the background.
  void start();
  /// Stops both, and makes everything durable. No other call may be running, or follow.
  void close();
  /// Both return once every change so far is durable. See Committer::commit_for_fsync() and
  /// Committer::flush().
  void fsync();
  void sync();
  /// Options that affect opening, such as `read_only`, must not change. For one thread at a time.
  void set_options(const Options& wanted);
  /// True if background work, such as repair, is enabled.
  [[nodiscard]] bool is_working() const { return scheduler.is_started() && access.is_writable(); }

  const VolumeDirectory directory;
  LiveOptions options;

 private:
  Opened opened_;
  /// Set by close() if the rows are intact. Marks the database clean, after `metadata` closes it.
  std::shared_ptr<void> after_closing_;

 public:
  backend::Pool& pool = *opened_.pool;
  Metadata metadata{opened_.scratch_copy ? opened_.scratch_copy->path() : directory.database(),
                    options->kernel, pool, opened_.page_sums};
  backend::Log log{pool, opened_.log_copies, opened_.position, std::move(opened_.live_log)};
  const WriteAccess access = begin_access(opened_, directory, *options, metadata, log);
  Scheduler scheduler{pool.events()};

  FreeSpace free_space{metadata, pool, directory};
  Checkpointer checkpointer{metadata, pool, log, access, directory};
  Committer committer{metadata, pool, log, access, checkpointer, *options};
  CommitTimer commit_timer{committer, metadata, pool, options};
  Admission admission{metadata, access, options, free_space, committer, commit_timer, [this] {
                        return garbage_collector.reclaim();
                      }};

  const AccessTimeUpdater access_times{options, access};
  const Names names{metadata, access, admission, access_times};
  const Contents contents{metadata, pool, access, admission, access_times, scheduler};
  const Ranges ranges{metadata, access, admission, access_times, free_space, committer};
  const Xattrs xattrs{metadata, access, admission};

  Relocator relocator{metadata, pool, access, options, committer, admission};
  const OrphanFinder orphans{metadata, pool, log};

  DiskRecorder disk_recorder{metadata, pool};
  LogKeeper log_keeper{log, checkpointer, committer};
  ExtentFreer extent_freer{committer};
  Repairer repairer{metadata, pool, access, options, committer, relocator, scheduler};
  Inventory inventory{metadata, pool, log, relocator};
  Salvager salvager{metadata, pool, relocator, repairer};
  Deleter deleter{metadata, pool, log, access, committer, relocator, inventory};
  Sweeper sweeper{metadata, pool, log, access, committer, relocator, inventory, orphans};
  Retirer retirer{metadata, pool, log, committer, relocator, deleter, sweeper};
  Ballast ballast{pool, directory};
  Defragmenter defragmenter{metadata, pool, free_space, relocator};
  GarbageCollector garbage_collector{metadata, pool, log, free_space, committer, relocator};
  Recoder recoder{metadata, pool, log, committer, relocator, garbage_collector};
  Rebalancer rebalancer{metadata, pool, committer, relocator};
  Scrubber scrubber{metadata, pool, log, options, relocator, repairer};

 private:
  void schedule_tasks();
  [[nodiscard]] bool can_continue_log();
  void expect_majority();
  /// False while the database is being checked, repaired or rebuilt. Its rows may then be wrong, so
  /// nothing may be deleted because of them.
  [[nodiscard]] bool trusts_database() const { return options->database == DatabaseTrust::kVerify; }
  void save_as_closed();
  void stamp_as_closed();
};

}  // namespace mendfs::fs

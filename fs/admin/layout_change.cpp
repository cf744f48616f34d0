#include "fs/admin/layout_change.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <deque>
#include <set>

#include "backend/base/text.h"
#include "fs/commit/write_plan.h"
#include "fs/files/inodes.h"
#include "fs/state/policy.h"

namespace mendfs::fs {
namespace {

using meta::InodeId;

constexpr std::size_t kEntriesPerBatch = 256;
constexpr std::size_t kMostExceptions = 20;

/// The layout that something should have once every pending change has reached it.
struct Target {
  InodeId inode{};
  std::uint32_t layout = 0;
  /// True if it inherits that layout from the top of the tree being measured.
  bool follows = true;
};

void count_file(const State& state, const Target& file, LayoutUsage& usage) {
  for (const auto& [layout, bytes] : state.extents.bytes_by_layout(file.inode)) {
    usage.stored_bytes[layout] += bytes;
    if (file.follows) usage.following_bytes[layout] += bytes;
    if (layout != file.layout) usage.bytes_to_recode += bytes;
  }
}

void count_tree(Volume& volume, const Target& top, LayoutUsage& usage, const Progress& progress) {
  std::set<InodeId> linked;
  for (std::deque<Target> directories = {top}; !directories.empty(); directories.pop_front()) {
    const Target directory = directories.front();
    for (std::uint64_t cookie = 0;;) {
      if (!progress(0, 0)) throw Error(ECANCELED, "interrupted");
      const Metadata::Lock state = volume.metadata.lock();
      const std::vector<meta::Entry> entries =
          state->tree.list(directory.inode, cookie, kEntriesPerBatch);
      if (entries.empty()) break;
      cookie = entries.back().cookie;
      for (const auto& [name, place, inode] : entries) {
        const meta::Policy policy = state->policies.of(inode.id);
        const Target entry{inode.id, policy.is_own ? policy.layout : directory.layout,
                           directory.follows && !policy.is_own};
        if (S_ISDIR(inode.mode)) {
          directories.push_back(entry);
        } else if (inode.links == 1 || linked.insert(inode.id).second) {
          count_file(*state, entry, usage);
        }
        if (policy.is_own && usage.exceptions.size() < kMostExceptions) {
          usage.exceptions.push_back(inode.id);
        }
      }
    }
  }
}

void expect_disks_for(Volume& volume, const codec::Planner& code) {
  const codec::Layout& layout = code.layout();
  const std::size_t members = std::ranges::count_if(
      volume.pool.disks(),
      [](const backend::DiskStatus& disk) { return !disk.member.is_leaving(); });
  if (members < layout.n()) {
    throw Error(
        EINVAL,
        fmt::format(
            "{} needs {}, and the volume has {}; add {}, or see `mendfs layout suggest --disks {}`",
            layout.spec(), counted(layout.n(), "disk"), members,
            counted(layout.n() - members, "disk"), members));
  }
  if (!WritePlan(backend::Placement(volume.pool), code).takes_writes) throw too_few_disks();
}

/// Old segments are freed as new ones fill, so their space counts as free.
void expect_space_for(Volume& volume, const codec::Layout& layout, const LayoutUsage& usage) {
  volume.pool.measure();
  backend::Placement placement(volume.pool, backend::ReserveUse::kNone);
  const std::vector<backend::DiskStatus> disks = volume.pool.disks();
  const Metadata::Lock state = volume.metadata.lock();
  std::uint64_t needed = 0;
  double freed = static_cast<double>(state->usage.reclaimable_bytes()) *
                 state->layouts.of_volume()->layout().overhead();
  const std::map<std::uint32_t, std::uint64_t> live = state->usage.live_bytes_by_layout();
  for (const auto& [id, counted_bytes] : usage.following_bytes) {
    const codec::Layout& old = state->layouts.at(id)->layout();
    if (old.spec() == layout.spec() || !live.contains(id)) continue;
    const std::uint64_t bytes = std::min(counted_bytes, live.at(id));
    needed += bytes;
    freed += static_cast<double>(bytes) * old.overhead();
  }

  std::map<backend::DiskId, double> shards;
  double all_shards = 1;
  for (const backend::DiskStatus& disk : disks) {
    all_shards += shards[disk.member.id] =
        static_cast<double>(state->segments.shards_on(number_of(disk.member.id)));
  }
  for (const auto& [id, share] : shards) {
    placement.anticipate(id, -static_cast<std::int64_t>(freed * share / all_shards));
  }
  const std::uint64_t available = placement.capacity(layout).free_bytes;
  if (needed <= available) return;
  throw Error(
      ENOSPC,
      fmt::format("in {} the disks have space for {} of the {} to re-code, which is {} too little; "
                  "add disks, delete files, or choose a leaner layout",
                  layout.spec(), size_text(available), size_text(needed),
                  size_text(needed - available)));
}

void strengthen_log(Volume& volume, const codec::Layout& layout) {
  const std::size_t before = volume.log.copies_wanted();
  const std::size_t copies = layout.n() - layout.k() + 1;
  if (copies <= before) return;
  volume.log.want_copies(copies);
  const Failure failure = Failure::of([&] { volume.committer.checkpoint(); });
  if (failure) volume.log.want_copies(before);
  failure.throw_if_failed();
}

}  // namespace

LayoutUsage measure_layouts(Volume& volume, InodeId inode, const Progress& progress) {
  // If this fails, what is on the disks already is still worth showing.
  std::ignore = Failure::of([&] { volume.committer.flush_files(); });
  LayoutUsage usage;
  Metadata::Lock state = volume.metadata.lock();
  const std::uint32_t mode = existing_inode(*state, inode).mode;
  if (!S_ISREG(mode) && !S_ISDIR(mode)) {
    throw Error(EINVAL, "only files and directories have layouts");
  }
  const meta::Policy policy = state->policies.of(inode);
  const Target top{inode, wanted_layout(*state, inode)};
  usage.wanted = state->layouts.at(top.layout);
  if (policy.layout != 0) {
    usage.source = policy.is_own ? LayoutUsage::Source::kOwn : LayoutUsage::Source::kDirectory;
  }

  if (inode == InodeId::kRoot) {
    usage.stored_bytes = usage.following_bytes = state->usage.live_bytes_by_layout();
    for (const std::uint32_t id : state->policies.own_layouts()) {
      if (id != top.layout) usage.following_bytes.erase(id);
    }
    usage.bytes_to_recode = state->recodings.bytes_left();
    usage.exceptions = state->policies.owners(kMostExceptions);
  } else if (S_ISREG(mode)) {
    count_file(*state, top, usage);
  } else {
    state.unlock();
    count_tree(volume, top, usage, progress);
    state.lock();
  }
  // With nothing queued, data in another layout is shared with a file that wants a stronger one.
  if (!state->recodings.next_after(0) && !state->policies.next_pending({})) {
    usage.bytes_to_recode = 0;
  }
  return usage;
}

void change_layout(Volume& volume, InodeId inode, const std::optional<codec::Layout>& layout,
                   const Progress& progress) {
  const LayoutUsage usage = measure_layouts(volume, inode, progress);
  const HeldLock no_recoding = volume.recoder.hold();
  volume.access.expect_writable();
  if (layout) {
    expect_disks_for(volume, codec::Planner(*layout));
    expect_space_for(volume, *layout, usage);
  } else if (inode == InodeId::kRoot) {
    throw Error(EINVAL, "the root has nothing to inherit from; name a layout");
  } else {
    Metadata::Lock state = volume.metadata.lock();
    const Code above = wanted_code(*state, state->tree.parent_of(inode).value_or(InodeId::kRoot));
    state.unlock();
    expect_space_for(volume, above->layout(), usage);
  }
  volume.access.begin_changes();
  if (layout) strengthen_log(volume, *layout);
  {
    const auto held = volume.committer.hold();
    const Metadata::Lock state = volume.metadata.lock();
    const meta::Inode target = existing_inode(*state, inode);
    const std::uint32_t id = layout ? state->layouts.id_of(*layout) : 0;
    inode == InodeId::kRoot ? set_volume_layout(*state, id) : set_own_layout(*state, target, id);
    ++state->gc_hints.generation;
  }
  volume.pool.events().post(kSettingsChanged);
  volume.committer.flush();
}

void finish_recoding(Volume& volume, const Progress& progress, InodeId inode) {
  volume.access.expect_writable();
  // The Recoder may have other data to do, so measure `inode`, for at most a twentieth of the time.
  constexpr std::chrono::seconds kLeastInterval(5);
  Clock::time_point measure_at = Clock::now() + kLeastInterval;
  const auto is_recoded = [&] {
    const Clock::time_point began = Clock::now();
    const bool is_known =
        inode != InodeId::kRoot && !volume.metadata.lock()->policies.next_pending({});
    const bool is_done = is_known && measure_layouts(volume, inode, progress).bytes_to_recode == 0;
    measure_at = began + kLeastInterval + 20 * (Clock::now() - began);
    return is_done;
  };
  const Progress report = [&, before = volume.recoder.bytes_moved()](std::uint64_t, std::uint64_t) {
    const std::uint64_t done = volume.recoder.bytes_moved() - before;
    const std::uint64_t left = volume.metadata.lock()->recodings.bytes_left();
    return progress(done, done + left);
  };
  const Outcome outcome = volume.scheduler.finish(
      volume.recoder, report, [&] { return Clock::now() >= measure_at && is_recoded(); });
  volume.committer.flush();
  if (outcome.kind != Outcome::Kind::kBlocked || is_recoded()) return;
  throw Error(EIO, "the layout is set, but re-coding waits: " + outcome.reason);
}

}  // namespace mendfs::fs

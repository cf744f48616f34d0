#include "fs/upkeep/attach.h"

#include <fmt/core.h>

#include <algorithm>

#include "fs/store/paths.h"
#include "fs/store/reconcile.h"
#include "fs/store/vetting.h"

namespace mendfs::fs {
namespace {

using backend::DiskId;
using backend::DiskStatus;
using backend::Member;

std::optional<DiskStatus> member_with(Store& store, const Uuid& uuid) {
  for (const DiskStatus& disk : store.pool().disks()) {
    if (disk.member.uuid == uuid) return disk;
  }
  return std::nullopt;
}

void reattach(Store& store, const Uuid& uuid, const std::filesystem::path& path, bool rejoin) {
  backend::Pool& pool = store.pool();
  const auto look_again = [&] {
    DiskStatus before = member_with(store, uuid).value();
    if (is_readable(before.state)) return before;
    pool.look_for_at(before.member.id, path);
    pool.probe();
    return member_with(store, uuid).value();
  };
  DiskStatus disk = look_again();
  if (disk.is_rival && rejoin) {
    // After this the volume needs no log of an earlier epoch.
    store.committer().checkpoint();
    const backend::Lineage lineage = lineage_of(store.lock()->working_copy.database());
    const std::unique_ptr<backend::Directory> directory = store.options().open_directory(path);
    if (!directory->try_lock()) {
      throw Error(EBUSY, fmt::format("another mendfs is writing to {}; unmount that one first",
                                     path.native()));
    }
    // Its epoch may be as high as ours, and would be taken for that of another daemon. Without it
    // the disk may at once be taken in, which does no harm: what is left of the rival is being
    // deleted.
    backend::write_label(*directory, {pool.volume(), uuid, {}});
    directory->unlock();
    lineage.erase_rival_on(*directory);
    disk = look_again();
  }
  if (is_readable(disk.state)) return;
  throw Error(EIO, fmt::format("cannot take in {}: {}{}", path.native(), disk.reason,
                               disk.is_rival ? "; to give those up, add --rejoin" : ""));
}

}  // namespace

std::map<Uuid, std::filesystem::path> members_at(Store& store,
                                                 const std::vector<std::filesystem::path>& paths) {
  store.pool().probe();
  std::map<Uuid, std::filesystem::path> found;
  for (const std::filesystem::path& path : paths) {
    const std::optional<backend::Label> label = inspect_disk(path, false);
    const auto member = label && label->volume == store.pool().volume()
                            ? member_with(store, label->disk)
                            : std::nullopt;
    if (!member) continue;
    const std::filesystem::path& original =
        found.try_emplace(label->disk, is_readable(member->state) ? member->member.path : path)
            .first->second;
    if (std::error_code absent; std::filesystem::equivalent(original, path, absent)) continue;
    throw Error(
        EINVAL,
        fmt::format(
            "{} is a clone of the disk {}, and only one of them can serve; take one away, or "
            "delete the mendfs.* files in the clone to add it as a new disk",
            path.native(), original.native()));
  }
  return found;
}

Attachment attach_disk(Store& store, Repairer& repairer, const std::filesystem::path& path,
                       bool rejoin) {
  const auto turn = repairer.take_turn();
  Attachment result;
  if (const auto members = members_at(store, {path}); !members.empty()) {
    vet_volume_path(store.directory().path(), {path});
    reattach(store, members.begin()->first, path, rejoin);
    if (store.is_writable()) {
      store.note_paths();
      store.committer().commit();
    } else {
      result.warnings.push_back(
          fmt::format("the path {} is not recorded, since the volume is read-only: {}",
                      path.native(), store.read_only_reason()));
    }
    return result;
  }

  store.expect_writable();
  const std::vector<DiskStatus> disks = store.pool().disks();
  if (disks.size() >= codec::kMaxShards) {
    throw Error(EINVAL, "a volume has at most 256 disks; replace one instead");
  }
  for (const DiskStatus& disk : disks) {
    if (disk.member.path != path) continue;
    throw Error(EINVAL, fmt::format("{} is the path of a disk that is away; if this one is to take "
                                    "its place, run `mendfs disk replace`",
                                    path.native()));
  }
  const std::size_t slot = disks.back().member.slot + 1;
  result = {true,
            vet_replacement(store.directory().path(), store.pool().volume(), disks, slot, path)};
  enlist(store, slot, path);
  return result;
}

DiskId enlist(Store& store, std::size_t slot, const std::filesystem::path& path) {
  const std::vector<DiskStatus> disks = store.pool().disks();
  const std::optional<backend::Label> label = inspect_disk(path);
  if (label && label->epoch.number != 0 &&
      !lineage_of(store.lock()->working_copy.database()).knows(label->epoch.id)) {
    throw Error(EINVAL, fmt::format("{} was written apart from this volume's disks; if what it "
                                    "holds is not wanted, delete the mendfs.* files in it",
                                    path.native()));
  }
  Member heir{DiskId::kNone, random_uuid(), path, slot};
  label_new_disk(store.options(), path, {store.pool().volume(), heir.uuid, {}});
  for (const char* name : backend::kLabelNames) {
    hand_to_owner(store.directory().path(), path / name);
  }
  std::vector<Member> replaced;
  {
    const Metadata::Lock state = store.lock();
    meta::VolumeRow volume = state->settings.volume();
    heir.id = DiskId{volume.next_disk++};
    state->settings.put(volume);
    state->settings.put(to_row(heir));
    for (const DiskStatus& disk : disks) {
      if (disk.member.slot != slot) continue;
      replaced.push_back(disk.member);
      replaced.back().replaced_by = heir.id;
      state->settings.put(to_row(replaced.back()));
    }
  }
  // Before the pool hears of it: a record that says a disk exists must not lie on that disk alone.
  const Failure uncommitted = Failure::of([&] { store.committer().commit(); });
  store.pool().add(heir);
  for (const Member& member : replaced) store.pool().set_replaced_by(member.id, heir.id);
  store.pool().probe();
  // The commit may have been waiting for just this disk.
  if (uncommitted) store.committer().commit();
  return heir.id;
}

}  // namespace mendfs::fs

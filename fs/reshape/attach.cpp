#include "fs/reshape/attach.h"

#include <fmt/core.h>

#include <algorithm>

#include "fs/reshape/domains.h"
#include "fs/reshape/membership.h"
#include "fs/store/paths.h"
#include "fs/store/reconcile.h"
#include "fs/store/vetting.h"

namespace mendfs::fs {
namespace {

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
    pool.label_anew(*directory, uuid);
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
                       bool rejoin, const std::string& domain) {
  if (!domain.empty()) expect_domain_name(domain);
  const auto turn = repairer.take_turn();
  Attachment result;
  if (const auto members = members_at(store, {path}); !members.empty()) {
    vet_volume_path(store.directory().path(), {path});
    reattach(store, members.begin()->first, path, rejoin);
    if (store.is_writable()) {
      store.note_paths();
      Member member = member_with(store, members.begin()->first).value().member;
      result.was_draining = std::exchange(member.is_draining, false);
      if (result.was_draining) update_member(store, member);
      if (!domain.empty() && domain != member.domain) {
        result.warnings.emplace_back(
            "its domain stays as it is; change that with `mendfs domain set`");
      }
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
  result.is_new = true;
  result.warnings =
      vet_replacement(store.directory().path(), store.pool().volume(), disks, slot, path);
  const auto has_domain = [](const DiskStatus& disk) { return !disk.member.domain.empty(); };
  if (domain.empty() && std::ranges::any_of(disks, has_domain)) {
    result.warnings.push_back(fmt::format(
        "{} is in no failure domain; give it one with `mendfs domain set`", path.native()));
  }
  const CapacityWatch watch(store);
  enlist(store, slot, path, domain);
  watch.warn_of_loss(result.warnings);
  return result;
}

}  // namespace mendfs::fs

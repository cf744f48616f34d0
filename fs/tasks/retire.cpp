#include "fs/tasks/retire.h"

#include <fmt/format.h>

#include <algorithm>

#include "backend/runtime/logging.h"
#include "fs/tasks/deleter.h"
#include "fs/tasks/orphans.h"

namespace mendfs::fs {

void retire_empty_disks(Store& store, Repairer& repairer) {
  const auto turn = repairer.take_turn();
  for (const backend::DiskStatus& disk : store.pool().disks()) {
    const backend::Member& member = disk.member;
    const bool is_released = member.replaced_by ? store.pool().state_of(*member.replaced_by) ==
                                                      backend::DiskState::kOnline
                                                : member.is_draining;
    if (!is_released) continue;
    // A commit that was under way when the disk was told to leave may yet put a shard on it.
    store.committer().commit();
    if (store.lock()->segments.any_on_disk(number_of(member.id))) continue;

    const auto has_a_copy = [&](const backend::Segment& segment) {
      return std::ranges::count(segment.disks(), member.id) > 0;
    };
    if (std::ranges::any_of(store.log().segments(), has_a_copy)) store.committer().checkpoint();
    // Its rows go with it. If this fails the disk keeps files and a label, which do no harm.
    if (disk.state == backend::DiskState::kOnline) {
      std::ignore = Failure::of([&] {
        Deleter(store).finish();
        Sweep(store, member.id).finish();
      });
    }
    store.lock()->settings.erase_disk(number_of(member.id));
    store.committer().commit();

    std::ignore = store.pool()
                      .submit(member.id, backend::IoClass::kBackground, &backend::Disk::release)
                      .wait();
    store.pool().remove(member.id);
    logging::info(fmt::format("disk {} has been {}", member.path.native(),
                              member.replaced_by ? "replaced" : "removed"));
  }
}

}  // namespace mendfs::fs

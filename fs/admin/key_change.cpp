#include "fs/admin/key_change.h"

#include <fmt/format.h>

#include "backend/runtime/logging.h"
#include "fs/opening/keys.h"
#include "fs/state/disks.h"

namespace mendfs::fs {

std::vector<std::string> change_key(Volume& volume, const backend::Secret& old_passphrase,
                                    const backend::Secret& new_passphrase) {
  volume.access.expect_writable();
  backend::Pool& pool = volume.pool;
  const MaintenanceLock maintenance = volume.relocator.lock();
  const std::optional<backend::KeySlot> old = pool.key_slot();
  if (!old) {
    throw Error(EINVAL,
                "the volume is not encrypted, and cannot become so; copy its files to one that is");
  }
  if (!backend::MasterKey::unwrap(*old, pool.volume(), old_passphrase)) throw wrong_key();
  volume.access.begin_changes();

  // The record makes these disks differ from any copy of them that keeps the old passphrase.
  const std::int64_t changes = volume.metadata.lock()->settings.choice(meta::Choice::kKeyChanges);
  volume.metadata.lock()->settings.put(meta::Choice::kKeyChanges, changes + 1);
  volume.committer.flush();

  const backend::KeySlot slot = pool.identity().key->wrap(
      pool.volume(), new_passphrase, old->generation + 1, volume.options->key_cost);
  pool.set_key_slot(slot);
  if (const Failure failure = Failure::of([&] { volume.directory.keep_key_slot(pool); })) {
    pool.set_key_slot(*old);
    std::ignore = Failure::of([&] { volume.directory.keep_key_slot(pool); });
    failure.throw_if_failed();
  }
  pool.relabel();
  record_disks(volume.metadata, volume.pool);
  logging::info("the passphrase has been changed");

  std::vector<std::string> warnings;
  for (const backend::DiskStatus& disk : pool.disks()) {
    if (disk.key_slot() == slot) continue;
    warnings.push_back(fmt::format(
        "disk {} could not be written; the old passphrase unlocks its label until it can be",
        disk.member.path.native()));
  }
  return warnings;
}

}  // namespace mendfs::fs

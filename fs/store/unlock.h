#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/disk/pool.h"
#include "fs/options.h"

namespace mendfs::fs {

// Getting at the master key of an encrypted volume. Nothing here writes anything.

/// A pool with no members yet, and with the key if there is a passphrase. That is tried on the slot
/// that is kept `at_home`, and only then on those that `on_disks` gives. Throws Error(EKEYREJECTED)
/// if it fits none, and ENOKEY or EINVAL if it is missing or needless.
[[nodiscard]] std::unique_ptr<backend::Pool> unlocked_pool(
    const Uuid& volume, const Options& options, const std::optional<backend::KeySlot>& at_home,
    const std::function<std::vector<backend::KeySlot>()>& on_disks);

[[nodiscard]] Error wrong_key();

/// The slots in the labels of the disks that have been probed.
[[nodiscard]] std::vector<backend::KeySlot> key_slots_of(const backend::Pool& pool);

/// Throws as unlocked_pool() does if those, or the one `at_home`, show that the pool's key is
/// missing, or came from a former passphrase.
void expect_present_key(const backend::Pool& pool, const std::optional<backend::KeySlot>& at_home);

}  // namespace mendfs::fs

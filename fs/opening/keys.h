#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/keys/master_key.h"
#include "fs/options.h"

namespace mendfs::fs {

// Getting at the master key of an encrypted volume. Nothing here writes anything.

/// Tries the passphrase on the slot that is kept `at_home`, and only then on those that `on_disks`
/// gives. Throws Error(EKEYREJECTED) if it fits none, and ENOKEY or EINVAL if it is missing or
/// needless.
[[nodiscard]] Unlocked unlock(const Uuid& volume, const Options& options,
                              const std::optional<backend::KeySlot>& at_home,
                              const std::function<std::vector<backend::KeySlot>()>& on_disks);

/// The newest of `slots`, which are those of the history that is being opened. Between equals it is
/// the commonest, and then the first. Throws Error(EKEYREJECTED) unless the passphrase fits it.
[[nodiscard]] std::optional<backend::KeySlot> present_slot(
    const Unlocked& unlocked, const Options& options, const std::vector<backend::KeySlot>& slots);

[[nodiscard]] Error needs_key();
[[nodiscard]] Error wrong_key();

}  // namespace mendfs::fs

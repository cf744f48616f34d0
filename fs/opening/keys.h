#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "backend/keys/master_key.h"
#include "fs/options.h"

namespace mendfs::fs {

// Getting at the master key of an encrypted volume. Nothing here writes anything.

/// Tries the passphrase on the VOLUME directory's slot, `at_home`, and only then on those from
/// `on_disks`. Throws Error(EKEYREJECTED) if it fits none, ENOKEY if it is missing, and EINVAL if
/// the volume is not encrypted.
[[nodiscard]] Unlocked unlock(const Uuid& volume, const Options& options,
                              const std::optional<backend::KeySlot>& at_home,
                              const std::function<std::vector<backend::KeySlot>()>& on_disks);

/// The newest of `slots`, which come from the history that is being opened. Ties go to the
/// commonest, and then the first. Throws Error(EKEYREJECTED) unless the passphrase fits it.
[[nodiscard]] std::optional<backend::KeySlot> present_slot(
    const Unlocked& unlocked, const Options& options, const std::vector<backend::KeySlot>& slots);

[[nodiscard]] Error needs_key();
[[nodiscard]] Error wrong_key();

}  // namespace mendfs::fs

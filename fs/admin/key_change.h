#pragma once

#include <string>
#include <vector>

#include "fs/volume.h"

namespace mendfs::fs {

/// Wraps the master key under a new passphrase, in the label of every disk that is there; the
/// others get it when they return. No data is touched. After a crash, one of the two passphrases
/// opens the volume. Returns warnings.
std::vector<std::string> change_key(Volume& volume, const backend::Secret& old_passphrase,
                                    const backend::Secret& new_passphrase);

}  // namespace mendfs::fs

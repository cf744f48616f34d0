#pragma once

#include <optional>

#include "fs/opening/evidence.h"

namespace mendfs::fs {

/// The index of the candidate history that replaces the database's, if any. A pure function.
[[nodiscard]] std::optional<std::size_t> successor(const Evidence& evidence, bool force);

/// Whether a disk that has diverged from `history` may merely be further along it.
[[nodiscard]] bool may_be_ahead(const Evidence& evidence, const Timeline& history,
                                const FoundDisk& disk);

}  // namespace mendfs::fs

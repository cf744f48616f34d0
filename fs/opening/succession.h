#pragma once

#include <optional>

#include "fs/opening/evidence.h"

namespace mendfs::fs {

/// The candidate that takes over from the database, if any does. A pure function.
[[nodiscard]] std::optional<std::size_t> successor(const Evidence& evidence, bool force);

/// Whether a disk that has diverged from `history` may merely be further along it.
[[nodiscard]] bool may_be_ahead(const Evidence& evidence, const Timeline& history,
                                const FoundDisk& disk);

}  // namespace mendfs::fs

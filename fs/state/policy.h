#pragma once

#include <span>
#include <vector>

#include "fs/state/metadata.h"

// Which layout a file wants: the one set on it, or else its directory's. With names in several
// directories, it wants the strongest of theirs. The root wants the volume's. The answer is stored
// with each inode, and the Recoder propagates changes down the tree.

namespace mendfs::fs {

/// Never 0.
[[nodiscard]] std::uint32_t wanted_layout(const State& state, meta::InodeId inode);
[[nodiscard]] const Code& wanted_code(const State& state, meta::InodeId inode);

/// The layout for the bytes that each extent names: the strongest that any file sharing them wants.
[[nodiscard]] std::vector<std::uint32_t> wanted_layouts(const State& state,
                                                        std::span<const meta::Extent> extents);

/// For a new inode, which has no children or data to update.
void inherit_layout(State& state, meta::InodeId directory, const meta::Inode& inode);

/// For an inode whose directory's layout has changed. It looks at every name of the inode.
void follow_names(State& state, const meta::Inode& inode);
/// For an inode that has just been given a name in `directory`, or has just lost one there.
void follow_new_name(State& state, const meta::Inode& inode, meta::InodeId directory);
void follow_lost_name(State& state, const meta::Inode& inode, meta::InodeId directory);

void set_volume_layout(State& state, std::uint32_t layout);

/// Gives an inode a layout of its own. With 0, the inode inherits its layout again.
void set_own_layout(State& state, const meta::Inode& inode, std::uint32_t layout);

}  // namespace mendfs::fs

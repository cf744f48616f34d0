#pragma once

#include "tests/admin/machine.h"

/// The commands, as the command line would run them.
namespace mendfs::testing::admin {

/// What the admin adds when a message suggests it.
struct Flags {
  bool force = false;
  bool rejoin = false;
};

[[nodiscard]] Command status(const stdfs::path& volume);
[[nodiscard]] Command fsck(const stdfs::path& volume, bool repair, Flags flags);
[[nodiscard]] Command scrub(const stdfs::path& volume, Flags flags);
[[nodiscard]] Command purge(const stdfs::path& volume, bool is_confirmed);
[[nodiscard]] Command recover(const stdfs::path& volume, const Paths& disks, Flags flags);
/// `recover --read-only`, which may name a state.
[[nodiscard]] Command rescue(const stdfs::path& volume, const Paths& disks, const State* at);
[[nodiscard]] Command add_disks(const stdfs::path& volume, const Paths& disks, Flags flags);
[[nodiscard]] Command replace_disk(const stdfs::path& volume, const stdfs::path& old_disk,
                                   const stdfs::path& new_disk, Flags flags);
[[nodiscard]] Command remove_disk(const stdfs::path& volume, const stdfs::path& disk, Flags flags);
[[nodiscard]] Command change_key(const stdfs::path& volume, const std::string& passphrase);
[[nodiscard]] Command set_layout(const stdfs::path& volume, const std::string& spec);
[[nodiscard]] Command rebalance(const stdfs::path& volume);

}  // namespace mendfs::testing::admin

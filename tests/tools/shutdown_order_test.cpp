#include "fs/watch/shutdown_order.h"

#include <gtest/gtest.h>

namespace mendfs::testing {
namespace {

// The answers are those of `systemd-escape --path --suffix=mount`.
TEST(ShutdownOrder, AMountHasTheNameThatSystemdGivesIt) {
  EXPECT_EQ(fs::mount_unit_of("/"), "-.mount");
  EXPECT_EQ(fs::mount_unit_of("/mnt/disk1"), "mnt-disk1.mount");
  EXPECT_EQ(fs::mount_unit_of("/.a/b-c d.e_f:\xc3\xa9"), R"(\x2ea-b\x2dc\x20d.e_f:\xc3\xa9.mount)");
}

}  // namespace
}  // namespace mendfs::testing

#include "backend/disk/mount_table.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <sstream>

namespace mendfs::testing {
namespace {

TEST(MountTable, SubvolumesOfOneFileSystemAndDatasetsOfOnePoolShareTheirSpace) {
  std::istringstream table(
      "61 1 0:44 /a /mnt/a rw,relatime shared:5 master:2 - btrfs /dev/sdb rw,subvol=/a\n"
      "62 1 0:44 /b /mnt/b\\040c ro - btrfs /dev/sdb rw,subvol=/b\n"
      "63 1 0:47 / /mnt/c rw - btrfs /dev/sdc rw\n"
      "64 1 0:50 / /tank rw - zfs tank rw\n"
      "65 1 0:51 / /tank/x rw - zfs tank/x/y rw\n"
      "66 1 0:52 / /tank2 rw - zfs tank2/x rw\n"
      "67 1 8:1 / /mnt/d rw - ext4  rw\n");
  const std::vector<backend::MountRow> rows = backend::parse_mount_table(table);
  std::vector<std::string> pools;
  std::ranges::transform(rows, std::back_inserter(pools), &backend::MountRow::storage_pool);
  EXPECT_EQ(pools, (std::vector<std::string>{"btrfs 0:44", "btrfs 0:44", "btrfs 0:47", "zfs tank",
                                             "zfs tank", "zfs tank2", ""}));
  EXPECT_EQ(rows.at(1).directory, "/mnt/b c");
  EXPECT_TRUE(rows.at(1).options.contains("ro"));
}

}  // namespace
}  // namespace mendfs::testing

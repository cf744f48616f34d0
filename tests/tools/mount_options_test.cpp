#include "tools/cli/mount_options.h"

#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

using namespace std::chrono_literals;
using tools::parse_mount_options;

TEST(MountOptions, TimesAndSizesTakeTheUsualUnits) {
  const tools::MountOptions options =
      parse_mount_options({"grace=90,scrub_interval=1.5d,,scrub_rate=20M",
                           "commit=250ms,buffer=1g,ro,allow_other,kernel=portable"});
  const fs::Options& volume = options.volume;
  EXPECT_EQ(volume.grace, 90s);
  EXPECT_EQ(volume.scrub_interval, 36h);
  EXPECT_EQ(volume.scrub_bytes_per_second, 20 * kMiB);
  EXPECT_EQ(volume.commit_interval, 250ms);
  EXPECT_EQ(volume.buffer_bytes, kGiB);
  EXPECT_TRUE(volume.read_only);
  EXPECT_EQ(volume.kernel.name(), "portable");
  EXPECT_EQ(options.flags, std::vector<std::string>{"allow_other"});
  EXPECT_EQ(parse_mount_options({"scrub_interval=never"}).volume.scrub_interval, 0s);
}

TEST(MountOptions, ABadOneIsRefusedByName) {
  for (const char* bad : {"grace", "grace=", "grace=-1", "grace=soon", "grace=5x", "grace=nan",
                          "grace=1e999", "grace=99999999999d", "commit=6s", "commit=0", "buffer=1",
                          "scrub_interval=0", "kernel=abacus", "ro=1", "fsname=x", "nonsense"}) {
    EXPECT_TRUE(
        mentions(Failure::of([&] { std::ignore = parse_mount_options({bad}); }).message, bad));
  }
}

}  // namespace
}  // namespace mendfs::testing

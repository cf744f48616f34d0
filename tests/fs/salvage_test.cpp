#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

/// Of three files in one segment, the second has a row that cannot be decoded.
class LostData : public ::testing::Test {
 protected:
  void SetUp() override {
    for (const char* name : {"first", "second", "third"}) volume_.put(name, 100'000);
    for (const std::size_t disk : {0, 2}) {
      flip_byte(volume_.shards_on(disk).at(0), 20 * backend::kBlockBytes);
    }
    const fs::CheckReport report = volume_.check(true);
    ASSERT_EQ(report.damaged_files.size(), 1U);
    ASSERT_EQ(report.damaged_files[0].paths, std::vector<std::string>{"/second"});
    ASSERT_EQ(volume_.health().state, fs::VolumeState::kDamaged);
  }

  TestVolume volume_{"rs:2+1"};
};

TEST_F(LostData, RewritingTheFileMakesTheVolumeHealthyWithNoCommand) {
  volume_->start();
  volume_.put("second", 100'000);
  EXPECT_TRUE(volume_.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume_.holds_everything());
  EXPECT_TRUE(volume_.is_clean());
}

TEST_F(LostData, DeletingTheFileLetsAScrubMakeTheVolumeHealthy) {
  volume_->names.unlink({InodeId::kRoot, "second"});
  volume_.expected.erase("second");
  EXPECT_EQ(volume_.check(true).faults_left, 0U);
  EXPECT_EQ(volume_.health().state, fs::VolumeState::kHealthy);
  EXPECT_TRUE(volume_.holds_everything());
}

}  // namespace
}  // namespace mendfs::testing

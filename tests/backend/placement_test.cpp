#include "backend/segment/placement.h"

#include <gtest/gtest.h>

#include <set>

namespace mendfs::testing {
namespace {

using namespace backend;

/// Empty disks of these sizes in GiB, each a device of its own.
std::vector<DiskStatus> disks_of(const std::vector<std::uint64_t>& sizes) {
  std::vector<DiskStatus> disks(sizes.size());
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    disks[i].member = {static_cast<DiskId>(i + 1), {}, {}, i};
    disks[i].state = DiskState::kOnline;
    disks[i].space = {i, sizes[i] * kGiB, sizes[i] * kGiB};
  }
  return disks;
}

std::vector<DiskId> ids(std::initializer_list<std::uint32_t> numbers) {
  std::vector<DiskId> list;
  for (const std::uint32_t number : numbers) list.push_back(DiskId{number});
  return list;
}

double capacity_gib(const std::vector<DiskStatus>& disks, const char* spec) {
  return static_cast<double>(
             Placement(disks, Dip::kNone).capacity(codec::Layout::from_spec(spec)).free_bytes) /
         kGiB;
}

TEST(Placement, OnExactlyNDisksEachAlwaysHasTheShardOfItsSlot) {
  auto disks = disks_of({10, 30, 20, 40});
  disks[1].state = DiskState::kMissing;
  for (std::uint64_t turn = 0; turn < 5; ++turn) {
    EXPECT_EQ(Placement(disks).place(4, turn), ids({1, 2, 3, 4}));
  }
  EXPECT_EQ(codec::indices_of(Placement(disks).writable_shards(4)),
            (std::vector<std::size_t>{0, 2, 3}));
}

TEST(Placement, ASpareStandsInForTheOneDiskThatIsLeftOut) {
  auto disks = disks_of({10, 10, 10, 10});
  std::set<std::vector<DiskId>> seen;
  for (std::uint64_t turn = 0; turn < 4; ++turn) seen.insert(Placement(disks).place(3, turn));
  EXPECT_EQ(seen, (std::set{ids({1, 2, 3}), ids({4, 2, 3}), ids({1, 4, 3}), ids({1, 2, 4})}));

  disks[1].state = DiskState::kFailed;
  EXPECT_EQ(Placement(disks).place(3, 0), ids({1, 4, 3}));
}

TEST(Placement, AFullDiskMeansAnotherDiskOrEnospcAndNeverAnOwedShard) {
  auto disks = disks_of({10, 10, 10, 10});
  disks[0].space.free_bytes = kMiB;
  EXPECT_EQ(Placement(disks).place(3, 0), ids({4, 2, 3}));
  EXPECT_EQ(Failure::of([&] { std::ignore = Placement(disks).place(4, 0); }).code, ENOSPC);
  EXPECT_EQ(Placement(disks).place_copies(4, 0).size(), 4) << "metadata may use the reserve";
}

TEST(Placement, ASpareHoldsNoShardOfTheSegmentAndIsPromisedNone) {
  auto disks = disks_of({10, 10, 30, 20});
  Segment segment;
  segment.shards = {{DiskId{1}}, {DiskId{2}}};
  EXPECT_EQ(Placement(disks).spare_for(segment), DiskId{3});
  disks[0].member.replaced_by = DiskId{3};
  EXPECT_EQ(Placement(disks).spare_for(segment), DiskId{4});
  disks[3].state = DiskState::kReadOnly;
  EXPECT_EQ(Placement(disks).spare_for(segment), std::nullopt);
}

TEST(Placement, CapacityAllowsForParitySealsReserveSizesAndSharedDevices) {
  constexpr double kUsable = 0.98 * 4080 / 4096;
  EXPECT_NEAR(capacity_gib(disks_of({10, 10, 10}), "rs:2+1"), 20 * kUsable, 0.01);
  EXPECT_NEAR(capacity_gib(disks_of({10, 10, 90}), "rs:2+1"), 20 * kUsable, 0.01);
  EXPECT_NEAR(capacity_gib(disks_of({10, 10, 10, 90}), "rs:2+1"), 30 * kUsable, 0.01);

  auto shared = disks_of({30, 30, 30});
  for (DiskStatus& disk : shared) disk.space.device = 0;
  EXPECT_NEAR(capacity_gib(shared, "rs:2+1"), 20 * kUsable, 0.01);
}

}  // namespace
}  // namespace mendfs::testing

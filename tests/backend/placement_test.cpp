#include "backend/segment/placement.h"

#include <gtest/gtest.h>

#include <cstring>
#include <functional>
#include <map>
#include <random>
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

using Disks = std::vector<DiskStatus>;
using Planner = codec::Planner;

Planner code(const char* spec) { return Planner(codec::Layout::from_spec(spec)); }

Placement spread(const Disks& disks) { return {disks, DomainPolicy::kSpread, ReserveUse::kNone}; }
Placement local(const Disks& disks) { return {disks, DomainPolicy::kLocal, ReserveUse::kNone}; }

/// One letter for each disk.
Disks in_domains(Disks disks, std::string_view letters) {
  for (std::size_t i = 0; i < disks.size(); ++i) disks[i].member.domain = letters.substr(i, 1);
  return disks;
}

const DiskStatus& status_of(const Disks& disks, DiskId id) {
  return disks.at(static_cast<std::size_t>(id) - 1);
}

double capacity_gib(const Disks& disks, const char* spec) {
  return static_cast<double>(spread(disks).capacity(codec::Layout::from_spec(spec)).free_bytes) /
         kGiB;
}

/// Places whole segments until a writer would be refused, and returns the GiB of data.
double fill(Disks disks, const char* spec, DomainPolicy policy,
            const std::function<void(const std::vector<DiskId>&)>& look = {}) {
  const Planner planner = code(spec);
  std::uint64_t rows = 0;
  for (std::uint64_t turn = 0;; ++turn) {
    const Placement placement(disks, policy, ReserveUse::kNone);
    const std::uint64_t left =
        placement.capacity(planner.layout()).free_bytes / planner.layout().k() / kPayloadBytes;
    if (left < 256) break;
    const std::vector<DiskId> placed = placement.place(planner, turn);
    if (look) look(placed);
    const std::uint64_t height = std::min(left, placement.segment_rows(placed));
    for (const DiskId id : placed) {
      disks[static_cast<std::size_t>(id) - 1].space.free_bytes -= height * kBlockBytes;
    }
    rows += height;
  }
  return static_cast<double>(rows * planner.layout().k() * kPayloadBytes) / kGiB;
}

TEST(Placement, OnExactlyNDisksEachAlwaysHasTheShardOfItsSlot) {
  auto disks = disks_of({10, 30, 20, 40});
  for (const DiskState state : {DiskState::kOnline, DiskState::kMissing}) {
    disks[1].state = state;
    for (std::uint64_t turn = 0; turn < 5; ++turn) {
      EXPECT_EQ(spread(disks).place(code("rs:2+2"), turn), ids({1, 2, 3, 4}));
    }
  }
  EXPECT_EQ(codec::indices_of(spread(disks).writable_shards(4)),
            (std::vector<std::size_t>{0, 2, 3}));
}

TEST(Placement, OnMoreDisksEveryOneSharesAGroupWithEveryOther) {
  const Disks disks = disks_of(std::vector<std::uint64_t>(9, 10));
  const Planner planner = code("lrc:4+2+1");
  std::map<DiskId, double> times_beside_first;
  for (std::uint64_t turn = 0; turn < 3000; ++turn) {
    const std::vector<DiskId> placed = spread(disks).place(planner, turn);
    ASSERT_EQ(std::set(placed.begin(), placed.end()).size(), 7);
    for (const codec::Layout::Group& group : planner.layout().groups()) {
      if (std::ranges::none_of(group,
                               [&](std::size_t shard) { return placed[shard] == DiskId{1}; })) {
        continue;
      }
      for (const std::size_t shard : group) ++times_beside_first[placed[shard]];
    }
  }
  // It is in a group in 6 segments of 9, beside 2 of the 8 others.
  for (std::uint32_t other = 2; other <= 9; ++other) {
    EXPECT_NEAR(times_beside_first[DiskId{other}], 500, 75) << other;
  }
}

TEST(Placement, AFullDiskMeansAnotherDiskOrEnospcAndNeverAnOwedShard) {
  auto disks = disks_of({10, 10, 10, 10});
  disks[0].space.free_bytes = kMiB;
  EXPECT_TRUE(std::ranges::is_permutation(spread(disks).place(code("rs:2+1"), 0), ids({2, 3, 4})));
  EXPECT_EQ(Failure::of([&] { std::ignore = spread(disks).place(code("rs:2+2"), 0); }).code,
            ENOSPC);
  EXPECT_EQ(spread(disks).place_copies(4, 0).size(), 4) << "metadata may use the reserve";
}

TEST(Placement, ASpareHoldsNoShardOfTheSegmentAndIsPromisedNone) {
  auto disks = disks_of({10, 10, 30, 20});
  Segment segment;
  segment.shards = {{DiskId{1}}, {DiskId{2}}};
  EXPECT_EQ(spread(disks).targets_for(segment, 1), ids({3, 4}));
  disks[0].member.replaced_by = DiskId{3};
  EXPECT_EQ(spread(disks).spare_for(segment, 1), DiskId{4});
  disks[3].state = DiskState::kReadOnly;
  EXPECT_EQ(spread(disks).spare_for(segment, 1), std::nullopt);
}

TEST(Placement, MixedSizesAreFilledToWhatTheyAllowAndAsPredicted) {
  // The two largest can each have no more than a fifth of the rest, which is 18.
  const Disks disks = disks_of({1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4});
  const double filled = fill(disks, "lrc:4+2+1", DomainPolicy::kSpread);
  EXPECT_GT(filled, 0.97 * 4 * 18 / 5);
  EXPECT_NEAR(filled / capacity_gib(disks, "lrc:4+2+1"), 1, 0.005);
}

TEST(Placement, AnySizesInAnyDomainsAreFilledAsPredicted) {
  std::mt19937_64 random(6);
  for (int round = 0; round < 6; ++round) {
    std::vector<std::uint64_t> sizes(7 + random() % 6);
    std::string letters;
    for (std::uint64_t& size : sizes) {
      size = 1 + random() % 4;
      letters += static_cast<char>('a' + random() % 4);
    }
    const Disks disks = in_domains(disks_of(sizes), letters);
    EXPECT_NEAR(fill(disks, "rs:4+2", DomainPolicy::kSpread) / capacity_gib(disks, "rs:4+2"), 1,
                0.02)
        << letters;
  }
}

TEST(Placement, StrandedSpaceIsPutDownToItsCause) {
  const codec::Layout layout = codec::Layout::from_spec("rs:2+1");
  const auto gib = [&](const Disks& disks) {
    const Stranded stranded = spread(disks).stranded(layout);
    return std::array{(stranded.by_size + kGiB / 2) / kGiB, (stranded.by_domain + kGiB / 2) / kGiB,
                      (stranded.by_imbalance + kGiB / 2) / kGiB};
  };
  using Figures = std::array<std::uint64_t, 3>;
  EXPECT_EQ(gib(disks_of({5, 5, 5, 7})), (Figures{0, 0, 0}));
  EXPECT_EQ(gib(disks_of({5, 5, 15})), (Figures{10, 0, 0}));
  EXPECT_EQ(gib(in_domains(disks_of({5, 5, 5, 5}), "aabc")), (Figures{0, 5, 0}));
  Disks uneven = disks_of({5, 5, 5, 5});
  uneven[0].space.free_bytes = uneven[1].space.free_bytes = 0;
  EXPECT_EQ(gib(uneven), (Figures{0, 0, 10}));
}

TEST(Placement, AWholeDomainCanBeLostWhereTheLayoutAllows) {
  // In the last two, a domain has more shards than the distance covers, so it matters which.
  for (const auto& [spec, letters] : {std::pair("rs:4+2", "aaaaabbcc"),
                                      {"lrc:8+2+2", "aaaabbbbcccc"},
                                      {"lrc:8+2+2", "aaaaabbbbbcccc"}}) {
    const Disks disks =
        in_domains(disks_of(std::vector<std::uint64_t>(std::strlen(letters), 1)), letters);
    const Planner planner = code(spec);
    std::size_t segments = 0;
    fill(disks, spec, DomainPolicy::kSpread,
         [&, letters = letters](const std::vector<DiskId>& placed) {
           ++segments;
           for (const char* domain : {"a", "b", "c"}) {
             codec::IndexSet left;
             for (std::size_t i = 0; i < placed.size(); ++i) {
               left[i] = status_of(disks, placed[i]).member.domain != domain;
             }
             ASSERT_TRUE(planner.decodable(left)) << letters << " without " << domain;
           }
         });
    EXPECT_GT(segments, 100);
  }
}

TEST(Placement, DomainsThatCannotBeLostAnywayCostNoSpace) {
  const Disks disks = disks_of(std::vector<std::uint64_t>(8, 1));
  EXPECT_EQ(capacity_gib(in_domains(disks, "aaaaaabb"), "rs:4+2"), capacity_gib(disks, "rs:4+2"));
}

TEST(Placement, UnderTheLocalPolicyEachGroupHasADomainOfItsOwn) {
  const char* const spec = "ledc:5@0-3/7@1-6";
  const Planner planner = code(spec);
  for (const std::string letters : {"bbbbbbbaaaaa", "ababababababbb"}) {
    const Disks disks =
        in_domains(disks_of(std::vector<std::uint64_t>(letters.size(), 1)), letters);
    const double filled =
        fill(disks, spec, DomainPolicy::kLocal, [&](const std::vector<DiskId>& placed) {
          std::string domains;
          for (const DiskId id : placed) domains += status_of(disks, id).member.domain;
          ASSERT_EQ(domains, "aaaaabbbbbbb");
        });
    EXPECT_NEAR(
        filled * kGiB / static_cast<double>(local(disks).capacity(planner.layout()).free_bytes), 1,
        0.03);
  }
  EXPECT_FALSE(local(in_domains(disks_of(std::vector<std::uint64_t>(12, 1)), "aaaaaabbbbbb"))
                   .keeps_groups_together(planner.layout()));
}

TEST(Placement, GroupsThatDoNotFitAreJudgedAsSpreadOnes) {
  const Disks disks = in_domains(disks_of(std::vector<std::uint64_t>(16, 1)), "aaaabbbbccccdddd");
  const Planner planner = code("lrc:8+2+2");
  EXPECT_EQ(local(disks).violations(planner, local(disks).place(planner, 1)), 0);
}

TEST(Placement, CopiesOfTheMetadataSpanTheDomains) {
  const Disks disks = in_domains(disks_of({9, 9, 9, 9, 1, 1}), "aaaabc");
  EXPECT_EQ(spread(disks).count_domains(spread(disks).place_copies(3, 0)), 3);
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

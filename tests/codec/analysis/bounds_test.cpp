#include "codec/analysis/bounds.h"

#include <gtest/gtest.h>

namespace mendfs::codec::test {
namespace {

TEST(Bounds, GiveTheKnownDimensions) {
  struct Known {
    std::size_t q, n, d, r, attainable, cadambe_mazumdar, singleton_type;
  };
  for (const Known& row : {Known{2, 15, 6, 2, 3, 6, 7}, Known{2, 33, 10, 2, 7, 13, 16},
                           Known{2, 36, 6, 3, 16, 22, 24}, Known{256, 15, 7, 4, 7, 8, 8}}) {
    SCOPED_TRACE(row.n);
    EXPECT_EQ(bounds::gilbert_varshamov(row.q, row.n, row.d, row.r), row.attainable);
    EXPECT_EQ(bounds::cadambe_mazumdar(row.q, row.n, row.d, row.r), row.cadambe_mazumdar);
    EXPECT_GE(bounds::singleton_type(row.n, row.singleton_type, row.r), row.d);
    EXPECT_LT(bounds::singleton_type(row.n, row.singleton_type + 1, row.r), row.d);
  }
}

TEST(Bounds, ChargeEachGroupButOneForItsLocalDistance) {
  EXPECT_EQ(bounds::singleton_type(16, 10, 5), 6U);
  EXPECT_EQ(bounds::singleton_type(12, 4, 2, 3), 7U);
  EXPECT_EQ(bounds::singleton_type(15, 6, 3, 3), 8U);
  EXPECT_EQ(bounds::singleton_type(10, 9, 1), 0U);
}

TEST(Bounds, NeverPromiseMoreThanTheyAllow) {
  for (const std::size_t q : {2, 3, 16, 256}) {
    for (const std::size_t r : {1, 2, 4, 11}) {
      for (std::size_t d = 2; d <= 60; d += 3) {
        EXPECT_LE(bounds::gilbert_varshamov(q, 60, d, r), bounds::cadambe_mazumdar(q, 60, d, r));
      }
      EXPECT_EQ(bounds::gilbert_varshamov(q, 60, 2, r), bounds::rate(60, r));
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::test

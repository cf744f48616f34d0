#include "codec/layout.h"

#include <gtest/gtest.h>

namespace mendfs::codec::test {
namespace {

TEST(StoredLayouts, KeepTheirMatrixWhateverTheirSpecWouldBuild) {
  const Layout layout("rs:2+1", 2, {1, 0, 9, 0, 1, 7}, {{0, 1, 2}}, 2);
  EXPECT_EQ(layout.n(), 3U);
  EXPECT_EQ(layout.coefficient(1, 2), 7);
}

TEST(StoredLayouts, AreRefusedUnlessTheyDescribeACode) {
  const std::vector<std::uint8_t> good{1, 0, 1, 0, 1, 1};
  EXPECT_THROW(Layout("x", 0, good, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 4, good, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 1, {}, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 1, std::vector<std::uint8_t>(257, 1), {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 2, {1, 2, 3, 2, 4, 6}, {}, 1), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {{0, 3}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {{1, 1}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {Layout::Group{}}, 2), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {}, 0), LayoutError);
  EXPECT_THROW(Layout("x", 2, good, {}, 3), LayoutError);
}

}  // namespace
}  // namespace mendfs::codec::test

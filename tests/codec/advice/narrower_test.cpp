#include "codec/advice/narrower.h"

#include <gtest/gtest.h>

namespace mendfs::codec {
namespace {

std::string stand_in_for(const char* spec, std::size_t width) {
  const std::optional<Layout> layout = narrower_layout(Layout::from_spec(spec), width);
  return layout ? layout->spec() : "none";
}

TEST(NarrowerLayout, SurvivesAsManyLossesAndReadsNoMoreShards) {
  EXPECT_EQ(stand_in_for("rs:10+4", 13), "rs:9+4");
  EXPECT_EQ(stand_in_for("lrc:8+2+2", 11), "rs:8+3");
  EXPECT_EQ(stand_in_for("lrc:12+4+1", 16), "rs:12+2");
  EXPECT_EQ(stand_in_for("rs:4+2", 3), "mirror:3");
}

TEST(NarrowerLayout, ThereIsNoneOnTooFewDisksOrWithNoLossToSurvive) {
  EXPECT_EQ(stand_in_for("rs:4+2", 2), "none");
  EXPECT_EQ(stand_in_for("mirror:1", 1), "none");
}

}  // namespace
}  // namespace mendfs::codec

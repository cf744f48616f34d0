#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "tools/cli/layout_bounds.h"
#include "tools/cli/layout_drawing.h"
#include "tools/cli/layout_figures.h"
#include "tools/cli/layout_report.h"
#include "tools/cli/layout_survival.h"

namespace mendfs::tools {
namespace {

using fs::Json;

/// The lines as one, with each run of spaces as a single one.
std::string squeezed(const std::vector<std::string>& lines) {
  std::string text = fmt::format("{}", fmt::join(lines, " "));
  const auto repeated = [](char a, char b) { return a == ' ' && b == ' '; };
  text.erase(std::ranges::unique(text, repeated).begin(), text.end());
  return text;
}

::testing::AssertionResult lines_say(const std::vector<std::string>& lines,
                                     std::string_view words) {
  const std::string text = squeezed(lines);
  return ::testing::AssertionResult(text.find(words) != std::string::npos) << text;
}

Json survival_entry(double share, const char* mark) {
  return {{"share", share}, {"mark", mark}, {"patterns", nullptr}, {"survived", nullptr}};
}

TEST(LayoutShow, ReportsTheCodeThatAVolumeWouldUse) {
  const codec::NamedCode named = codec::construct("lrc:6+2+2");
  const Json report = layout_report(named);
  EXPECT_EQ(report.at("distance"), 4);
  EXPECT_EQ(report.at("locality"), Json({3, 3, 3, 3, 3, 3, 3, 3, 6, 6}));
  EXPECT_EQ(report.at("survival").at(4).at("survived"), 180);
  EXPECT_EQ(report.at("maximally_recoverable").at("verdict"), true);
  EXPECT_EQ(report.at("xor_only"), false);
  ASSERT_EQ(report.at("generator").size(), 6U);
  for (std::size_t cell = 0; cell < 60; ++cell) {
    EXPECT_EQ(report.at("generator").at(cell / 10).at(cell % 10), named.layout().generator()[cell]);
  }
  EXPECT_TRUE(lines_say(figures_text(report), "exact 4: survives any 3 lost disks"));
  EXPECT_TRUE(lines_say(figures_text(report), "6 reads to repair any of shards 8-9"));
  EXPECT_TRUE(lines_say(survival_text(report), "4 exact 85.71% 180 of 210 5 or more exact none"));
}

TEST(LayoutShow, SaysWhenNothingCanRepairAShard) {
  const Json report = layout_report(codec::construct("mirror:1"));
  EXPECT_TRUE(report.at("locality").at(0).is_null());
  EXPECT_TRUE(lines_say(figures_text(report), "nothing can repair"));
}

TEST(LayoutShow, CallsAShareAllOnlyIfThatIsProven) {
  const Json entries{survival_entry(1, "exact"), survival_entry(1 - 1e-15, "exact"),
                     survival_entry(1, "sampled"), survival_entry(0.99999, "sampled"),
                     survival_entry(0, "sampled")};
  EXPECT_TRUE(lines_say(survival_text({{"n", 9}, {"survival", entries}}),
                        "0 exact all 1 exact over 99.99% 2 sampled all or nearly all "
                        "3 sampled about 99.9% 4 sampled hardly any"));
}

TEST(LayoutShow, FoldsALongTableOfShares) {
  Json entries{survival_entry(1, "exact"), survival_entry(1, "exact")};
  for (int left = 99; left > 0; --left) entries.push_back(survival_entry(left / 100.0, "sampled"));
  const std::vector<std::string> lines = survival_text({{"n", 200}, {"survival", entries}});
  EXPECT_LE(lines.size(), 16U);
  EXPECT_TRUE(lines_say(lines, "0-1 exact all 2-10 sampled about 99.0% to about 91.0%"));
}

TEST(LayoutShow, SaysPlainlyWhenALayoutFallsShortOfItsStructure) {
  codec::NamedCode named = codec::construct("lrc:6+2+2");
  named.code.limits = {{"d_max", codec::Limit::kDistance, 4}};
  EXPECT_FALSE(lines_say(bounds_text(layout_report(named)), "reach"));
  named.code.limits[0].at_most = 5;
  EXPECT_TRUE(lines_say(bounds_text(layout_report(named)), "DOES NOT reach d_max"));
}

TEST(LayoutShow, DrawsTheGroupsAndMarksARepair) {
  Json outline = layout_outline(codec::construct("lrc:4+2+1"));
  outline["repair"] = {{"lost", {1}}, {"reads", {0, 4}}};
  EXPECT_TRUE(lines_say(layout_drawing(outline), "A [D0* D1! P4*] B [D2 D3 P5] in no group: P6"));
}

TEST(LayoutShow, DrawsTheWidestLayoutsOnOneScreen) {
  for (const char* spec : {"rs:200+55", "mirror:256", "simplex:k=8", "tamo-barg:n=255,k=160,r=4",
                           "tamo-barg:n=256,k=100,r=1"}) {
    const std::vector<std::string> lines = layout_drawing(layout_outline(codec::construct(spec)));
    EXPECT_LE(lines.size(), 36U) << spec;
    for (const std::string& line : lines) EXPECT_LE(line.size(), 100U) << spec;
  }
}

}  // namespace
}  // namespace mendfs::tools

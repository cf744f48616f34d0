#include "backend/base/text.h"

#include <gtest/gtest.h>

namespace mendfs::testing {
namespace {

TEST(Text, ValidUtf8PassesThrough) {
  EXPECT_EQ(printable("naïve 日本語 🐟"), "naïve 日本語 🐟");
  EXPECT_EQ(as_utf8("line\nbreak"), "line\nbreak");
}

TEST(Text, BytesThatAreNotUtf8AreEscaped) {
  EXPECT_EQ(as_utf8("caf\xe9"), R"(caf\xe9)");
  EXPECT_EQ(as_utf8("\xc0\xaf"), R"(\xc0\xaf)") << "overlong";
  EXPECT_EQ(as_utf8("\xe0\x80\xaf"), R"(\xe0\x80\xaf)") << "overlong";
  EXPECT_EQ(as_utf8("\xed\xa0\x80"), R"(\xed\xa0\x80)") << "surrogate";
  EXPECT_EQ(as_utf8("\xf4\x90\x80\x80"), R"(\xf4\x90\x80\x80)") << "past the last code point";
  EXPECT_EQ(as_utf8("\xe6\x97"), R"(\xe6\x97)") << "cut short";
}

TEST(Text, NothingPrintableSteersATerminal) {
  EXPECT_EQ(printable("a\x1b[2J\r\n\x7f"), R"(a\x1b[2J\x0d\x0a\x7f)");
  EXPECT_EQ(printable("\xc2\x9b"), R"(\xc2\x9b)");
  EXPECT_EQ(printable(std::string({'\xe2', '\x80', '\xae'})), R"(\xe2\x80\xae)");
}

TEST(Text, QuotedWordsAreInertInAShell) {
  EXPECT_EQ(shell_quoted("/mnt/disk-1"), "/mnt/disk-1");
  EXPECT_EQ(shell_quoted(""), "''");
  EXPECT_EQ(shell_quoted("my $(disk)"), "'my $(disk)'");
  EXPECT_EQ(shell_quoted("it's"), R"('it'\''s')");
  EXPECT_EQ(shell_quoted("a\n'\\"), R"($'a\x0a\'\\')");
}

TEST(Text, HexadecimalCarriesAnyBytesAndRefusesTheRest) {
  const std::string bytes("\x00\xff/x", 4);
  EXPECT_EQ(to_hex(bytes_of(bytes)), "00ff2f78");
  EXPECT_EQ(from_hex("00ff2f78"), bytes);
  for (const char* bad : {"0", "0g", "-1", "abc"}) {
    EXPECT_THROW(std::ignore = from_hex(bad), Error) << bad;
  }
}

TEST(Text, SizesAndTimesUseTheUnitThatFits) {
  EXPECT_EQ(size_text(1023), "1023 B");
  EXPECT_EQ(size_text(3 * kGiB / 2), "1.5 GiB");
  EXPECT_EQ(size_text(UINT64_MAX), "16.0 EiB");
  EXPECT_EQ(duration_text(90), "90 s");
  EXPECT_EQ(duration_text(600), "10 min");
  EXPECT_EQ(duration_text(2'592'000), "30 days");
}

}  // namespace
}  // namespace mendfs::testing

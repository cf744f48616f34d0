#include "tests/support/scratch.h"
#include "tools/cli/passphrase.h"

namespace mendfs::testing {
namespace {

TEST(KeyFile, HowAnEditorSavedItMakesNoDifference) {
  using namespace std::string_view_literals;
  const Scratch scratch;
  const auto read = [&](std::string_view bytes) {
    write_file(scratch / "key", bytes_of(bytes));
    const tools::Passphrase passphrase = tools::read_key_file(scratch / "key");
    return std::string(passphrase->bytes().begin(), passphrase->bytes().end());
  };
  for (const std::string_view saved :
       {"p \xc3\xa9"sv, "p \xc3\xa9\n"sv, "p \xc3\xa9\r\n"sv, "p \xc3\xa9\n\n"sv,
        "\xef\xbb\xbfp \xc3\xa9\r\n"sv, "\xff\xfep\0 \0\xe9\0\r\0\n\0"sv,
        "\xfe\xff\0p\0 \0\xe9"sv}) {
    EXPECT_EQ(read(saved), "p \xc3\xa9");
  }
  EXPECT_EQ(read(" a\nb\0 "sv), " a\nb\0 "sv);
  EXPECT_TRUE(mentions(Failure::of([&] { read("\xef\xbb\xbf\r\n"); }).message, "is empty"));
  EXPECT_TRUE(mentions(Failure::of([] { std::ignore = tools::read_key_file("/dev/zero"); }).message,
                       "more than 8 KiB"));
}

}  // namespace
}  // namespace mendfs::testing

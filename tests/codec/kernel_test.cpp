#include <gtest/gtest.h>

#include <array>
#include <cstring>
#include <stdexcept>

#include "tests/codec/kernel_check.h"

namespace mendfs::codec::test {
namespace {

TEST(Kernels, ThePortableOneAgreesWithSchoolbookArithmetic) {
  const Kernel portable = Kernel::named("portable").value();
  EXPECT_EQ(first_failing_length([&](const Trial& trial) {
              return trial.result_of(portable) == trial.schoolbook_result();
            }),
            std::nullopt);
}

TEST(Kernels, EachMultipliesEveryPairOfBytes) {
  for (const Kernel kernel : Kernel::supported()) {
    EXPECT_TRUE(multiplies_like_the_schoolbook(kernel)) << kernel.name();
  }
}

TEST(Kernels, EachAgreesWithThePortableOneAtAnyLengthAndAlignment) {
  for (const Kernel kernel : Kernel::supported()) {
    EXPECT_EQ(first_length_unlike_portable(kernel), std::nullopt) << kernel.name();
  }
}

TEST(Kernels, EachFillsOutputsThatAreLargerThanTheCachesWhetherOrNotTheyAreAligned) {
  constexpr std::size_t kLength = (std::size_t{4} << 20) + 333;
  constexpr std::size_t kLine = 64;
  std::mt19937 random(1);
  const Bytes input = random_bytes(kLength, random);
  const std::array in{input.data()};
  Bytes expected(kLength);
  Transform(1, 1, {7}, Kernel::named("portable").value())
      .apply(in, std::array{expected.data()}, kLength);
  for (const Kernel kernel : Kernel::supported()) {
    for (const std::size_t misalignment : {0, 16}) {
      Bytes memory(kLength + 2 * kLine);
      std::uint8_t* const out =
          &memory[kLine - reinterpret_cast<std::uintptr_t>(memory.data()) % kLine + misalignment];
      Transform(1, 1, {7}, kernel).apply(in, std::array{out}, kLength);
      EXPECT_EQ(std::memcmp(out, expected.data(), kLength), 0) << kernel.name();
      EXPECT_EQ(out[kLength], 0) << kernel.name();
    }
  }
}

TEST(Kernels, AreFoundByNameAndListedFastestFirst) {
  std::vector<std::string_view> found;
  for (const char* name :
       {"gfni-avx512", "gfni-avx2", "avx512bw", "avx2", "ssse3", "neon", "portable"}) {
    if (const auto kernel = Kernel::named(name)) found.push_back(kernel->name());
  }
  std::vector<std::string_view> listed;
  for (const Kernel kernel : Kernel::supported()) listed.push_back(kernel.name());
  EXPECT_EQ(listed, found);
  EXPECT_EQ(listed.back(), "portable");
  EXPECT_FALSE(Kernel::named("abacus"));
}

TEST(Transforms, NeverTouchAnInputWhoseCoefficientsAreZero) {
  const std::uint8_t byte = 3;
  std::array<std::uint8_t, 3> result{9, 9, 9};
  const std::array<const std::uint8_t*, 2> in{nullptr, &byte};
  const std::array out{&result[0], &result[1], &result[2]};
  Transform(3, 2, {0, 2, 0, 1, 0, 0}).apply(in, out, 1);
  EXPECT_EQ(result, (std::array<std::uint8_t, 3>{6, 3, 0}));
}

TEST(Transforms, RefuseTheWrongNumberOfCoefficientsOrBuffers) {
  EXPECT_THROW(Transform(2, 2, {1, 2, 3}), std::invalid_argument);
  EXPECT_THROW(Transform(1, 1, {2}).apply({}, {}, 0), std::invalid_argument);
}

}  // namespace
}  // namespace mendfs::codec::test

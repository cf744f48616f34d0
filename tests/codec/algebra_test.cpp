#include <gtest/gtest.h>

#include <set>
#include <stdexcept>

#include "codec/algebra/distance.h"
#include "codec/algebra/polynomial.h"
#include "codec/algebra/root_of_unity.h"
#include "codec/algebra/subfield.h"
#include "codec/algebra/weight.h"
#include "tests/codec/brute_force.h"
#include "tests/codec/kernel_check.h"

namespace mendfs::codec::test {
namespace {

std::vector<Field> small_fields() {
  return {Field(2, 0x3), Field(2, 0x7),      Field(2, 0x13),     Field::prime(3, 2),
          Field(3, 17),  Field::prime(7, 3), Field::prime(13, 2)};
}

Matrix random_matrix(const Field& field, std::size_t rows, std::size_t columns,
                     std::mt19937& random) {
  Bytes cells(rows * columns);
  for (Element& cell : cells) cell = static_cast<Element>(random() % field.order());
  return {field, rows, columns, cells};
}

TEST(Fields, TheByteFieldIsTheKernelsField) {
  for (unsigned a = 0; a < 256; ++a) {
    for (unsigned b = 0; b < 256; ++b) {
      ASSERT_EQ(Field::bytes().multiply(static_cast<Element>(a), static_cast<Element>(b)),
                schoolbook_product(a, b));
    }
  }
}

TEST(Fields, ObeyTheAxioms) {
  for (const Field& f : small_fields()) {
    for (std::size_t i = 0; i < f.order() * f.order() * f.order(); ++i) {
      const auto a = static_cast<Element>(i % f.order());
      const auto b = static_cast<Element>(i / f.order() % f.order());
      const auto c = static_cast<Element>(i / f.order() / f.order());
      ASSERT_EQ(f.multiply(a, f.add(b, c)), f.add(f.multiply(a, b), f.multiply(a, c)));
      ASSERT_EQ(f.add(a, f.negate(a)), 0);
      ASSERT_TRUE(a == 0 || f.multiply(a, f.inverse(a)) == 1);
      ASSERT_EQ(f.power(a, b + 1U), f.multiply(a, f.power(a, b)));
    }
  }
}

TEST(Fields, FollowTheirModulus) {
  EXPECT_EQ(Field::prime(13, 2).multiply(5, 8), 1);
  EXPECT_EQ(Field::prime(7, 3).exp(1), 3);
  const Field nine(3, 17);
  EXPECT_EQ(nine.exp(2), nine.add(nine.exp(1), 1));
}

TEST(Fields, AreRefusedWithoutAPrimitiveModulus) {
  EXPECT_THROW(Field(2, 0x11b), std::invalid_argument);
  EXPECT_THROW(Field(2, 0x100), std::invalid_argument);
  EXPECT_THROW(Field(2, 0x211), std::invalid_argument);
  EXPECT_THROW(Field(1, 3), std::invalid_argument);
  EXPECT_THROW((void)Field::prime(7, 2), std::invalid_argument);
  EXPECT_THROW((void)Field::prime(6, 5), std::invalid_argument);
}

TEST(Subfields, EmbedInBytesWithTheirSumsAndProducts) {
  EXPECT_EQ(embed_in_bytes(*byte_subfield(4), {0, 1, 2, 3}), (Bytes{0, 1, 0xd6, 0xd7}));
  EXPECT_EQ(embed_in_bytes(*byte_subfield(16), {2}), Bytes{0x98});
  EXPECT_EQ(byte_subfield(8), nullptr);
  for (const Field* f : byte_subfields()) {
    for (std::size_t i = 0; i < f->order() * f->order(); ++i) {
      const auto a = static_cast<Element>(i % f->order());
      const auto b = static_cast<Element>(i / f->order());
      const Bytes image = embed_in_bytes(*f, {a, b, f->add(a, b), f->multiply(a, b)});
      ASSERT_EQ(image[2], image[0] ^ image[1]);
      ASSERT_EQ(image[3], schoolbook_product(image[0], image[1]));
    }
  }
}

TEST(RootsOfUnity, HaveExactlyTheirOrderAndLieInTheSmallestExtension) {
  for (const Field& field : small_fields()) {
    for (std::size_t n = 2; n <= 65; ++n) {
      if (n % field.characteristic() == 0) continue;
      const RootOfUnity alpha = RootOfUnity::standard(field, n);
      std::set<Bytes> powers;
      for (std::size_t e = 0; e < n; ++e) {
        powers.emplace(alpha.power(e).begin(), alpha.power(e).end());
      }
      ASSERT_EQ(powers.size(), n);
      ASSERT_EQ(alpha.power(1).size(), conjugates(1, field.order(), n).count());
    }
  }
}

TEST(Polynomials, ShareTheDivisorOfTheirCommonRoots) {
  const Field field = Field::prime(13, 2);
  Polynomial a = with_roots(field, Bytes{0, 3, 11, 4});
  field.scale(a, 5);
  const Polynomial common = common_divisor(field, a, with_roots(field, Bytes{3, 4, 7}));
  EXPECT_EQ(common, with_roots(field, Bytes{3, 4}));
  EXPECT_EQ(remainder_of(field, a, common), Polynomial{});
  EXPECT_EQ(remainder_of(field, a, with_roots(field, Bytes{1})), Polynomial{evaluate(field, a, 1)});
}

TEST(Polynomials, VanishAtTheirRootsAndNowhereElse) {
  const Field field = Field::prime(13, 2);
  const Bytes roots{0, 3, 11};
  const Polynomial polynomial = with_roots(field, roots);
  for (Element x = 0; x < 13; ++x) {
    EXPECT_EQ(evaluate(field, polynomial, x) == 0, std::ranges::count(roots, x) == 1);
  }
}

TEST(Matrices, TheNullSpaceIsOrthogonalAndAsLargeAsItCanBe) {
  std::mt19937 random(2);
  for (const Field& field : small_fields()) {
    for (int round = 0; round < 50; ++round) {
      const Matrix matrix = random_matrix(field, random() % 7, 6, random);
      const Matrix null = matrix.null_space();
      ASSERT_EQ(matrix.rank() + null.rank(), 6U);
      for (std::size_t pair = 0; pair < matrix.rows() * null.rows(); ++pair) {
        Element dot = 0;
        for (std::size_t c = 0; c < 6; ++c) {
          dot = field.add(
              dot, field.multiply(matrix(pair / null.rows(), c), null(pair % null.rows(), c)));
        }
        ASSERT_EQ(dot, 0);
      }
    }
  }
}

TEST(Matrices, TheLightestRowIsTheFirstOfLeastWeight) {
  const Matrix matrix(Field::bytes(), 3, 3, Bytes{1, 2, 3, 0, 4, 5, 6, 0, 7});
  EXPECT_EQ(lightest_row(matrix).data(), matrix.row(1).data());
  EXPECT_EQ(weight_of(lightest_row(matrix)), 2U);
}

TEST(Matrices, AUnitColumnIsOneInItsRowAndZeroElsewhere) {
  const Matrix matrix(Field::bytes(), 2, 5, Bytes{1, 0, 1, 0, 1, 0, 2, 1, 0, 0});
  EXPECT_EQ(unit_columns(matrix), (std::vector{set_of({0, 4}), IndexSet{}}));
}

TEST(Distance, IsExactForSmallRandomCodesOverAnyField) {
  std::mt19937 random(3);
  for (const Field& field : small_fields()) {
    for (int round = 0; round < 30; ++round) {
      const Matrix generator = random_matrix(field, 2 + random() % 5, 10, random);
      ASSERT_TRUE(has_distance(generator, proven_distance(generator, 1)));
    }
  }
}

TEST(Distance, FallsBackToWhatIsKnownWhenTheCodeIsTooLargeToSearch) {
  std::mt19937 random(4);
  EXPECT_EQ(proven_distance(random_matrix(Field::bytes(), 100, 200, random), 20), 20U);
}

}  // namespace
}  // namespace mendfs::codec::test

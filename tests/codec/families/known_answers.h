#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "codec/algebra/polynomial.h"
#include "codec/algebra/subfield.h"
#include "codec/analysis/availability.h"
#include "codec/analysis/minimum_distance.h"
#include "codec/families/family.h"
#include "codec/spec/spec.h"
#include "tests/codec/families/code_checks.h"

// What the tests of the families share.

namespace mendfs::codec::test {

inline Code code_for(std::string_view spec) { return construct(spec).code; }

/// What a family makes of the part after the colon, without the search for nearby specs.
inline std::optional<Recipe> recipe_for(const Family& family, std::string_view arguments) {
  try {
    SpecReader reader(arguments);
    return family.read(reader);
  } catch (const SpecRefusal&) {
    return std::nullopt;
  }
}

inline std::string reason_against(const Family& family, std::string_view arguments) {
  try {
    SpecReader reader(arguments);
    return "accepted as " + family.read(reader).arguments;
  } catch (const SpecRefusal& refusal) {
    return refusal.reason;
  }
}

inline std::size_t nonzeros(std::span<const Element> word) {
  return word.size() - std::ranges::count(word, 0);
}

inline bool is_codeword(Matrix generator, const Word& word) {
  if (word.size() != generator.columns()) return false;
  std::ranges::copy(word, generator.append_row().begin());
  return generator.rank() < generator.rows();
}

inline bool is_binary(const Code& code) { return std::ranges::max(code.generator.cells()) == 1; }

/// The least weight of any codeword, by trying every one whose first coefficient is 1.
inline std::size_t lightest_of_all_words(const Matrix& generator) {
  const Field& field = generator.field();
  Matrix sums(field, generator.rows() + 1, generator.columns());
  std::size_t lightest = generator.columns();
  const auto extend = [&](const auto& self, std::size_t depth, std::size_t first_row) -> void {
    for (std::size_t row = first_row; row < generator.rows(); ++row) {
      for (std::size_t factor = 1; factor < (depth == 0 ? 2 : field.order()); ++factor) {
        std::ranges::copy(sums.row(depth), sums.row(depth + 1).begin());
        field.add_multiple(sums.row(depth + 1), generator.row(row), static_cast<Element>(factor));
        lightest = std::min(lightest, nonzeros(sums.row(depth + 1)));
        self(self, depth + 1, row + 1);
      }
    }
  };
  extend(extend, 0, 0);
  return lightest;
}

/// All that a family promises, short of its distance: a systematic generator of full rank, a light
/// word in the code, and groups that mend any one of their members.
inline void expect_well_formed(const Code& code) {
  EXPECT_EQ(code.generator.cells(), code.generator.echelon_form().cells());
  EXPECT_TRUE(is_codeword(code.generator, code.light_word));
  EXPECT_GE(nonzeros(code.light_word), code.distance);
  for (const Layout::Group& group : code.groups) {
    EXPECT_TRUE(std::ranges::is_sorted(group));
    EXPECT_EQ(fatal_patterns(code.generator.with_columns(group), 1), 0U);
  }
}

/// For a short code: it is well formed, and has exactly the distance that it states.
inline void expect_sound(const Code& code) {
  expect_well_formed(code);
  EXPECT_TRUE(has_distance(code.generator, code.distance));
}

/// The code is well formed and states these parameters, and no pattern that is tried refutes them.
inline void expect_parameters(const Code& code, std::size_t n, std::size_t k, std::size_t d) {
  EXPECT_EQ(code.generator.columns(), n);
  EXPECT_EQ(code.generator.rows(), k);
  EXPECT_EQ(code.distance, d);
  expect_well_formed(code);
  EXPECT_TRUE(survives_its_distance(code));
}

struct CodeFigures {
  std::size_t n;
  std::size_t k;
  std::size_t d;
  /// Of the worst shard: its locality, and how many disjoint repair sets of `size` or fewer it has.
  std::size_t r;
  std::size_t t;
  std::size_t size = r;
};

inline void expect_figures(const Code& code, const CodeFigures& figures) {
  SCOPED_TRACE(fmt::format("the ({}, {}) code", figures.n, figures.k));
  expect_parameters(code, figures.n, figures.k, figures.d);
  const Budget budget(512 * Budget::kQuick);
  const auto ends = [](const Interval& found) { return std::pair{found.lower, found.upper}; };
  EXPECT_EQ(ends(minimum_distance(code, budget)), std::pair(figures.d, figures.d));
  const Localities shards = localities(code, budget);
  EXPECT_EQ(ends(worst_of(shards).value()), std::pair(figures.r, figures.r));
  EXPECT_EQ(ends(availability(code, shards, figures.size, budget)),
            std::pair(figures.t, figures.t));
}

/// Of a cyclic code, monic. The last row of the systematic form is a multiple of it, shifted.
inline Polynomial generator_polynomial_of(const Code& code) {
  const std::size_t last = code.generator.rows() - 1;
  const std::span<const Element> shifted = code.generator.row(last).subspan(last);
  Polynomial polynomial(shifted.begin(), shifted.end());
  code.generator.field().scale(polynomial, code.generator.field().inverse(polynomial.back()));
  return polynomial;
}

/// Bit i is the coefficient of x^i.
inline std::uint64_t binary_generator_of(const Code& code) {
  const Polynomial polynomial = generator_polynomial_of(code);
  EXPECT_TRUE(is_binary(code));
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < polynomial.size(); ++i) bits |= std::uint64_t{polynomial[i]} << i;
  return bits;
}

}  // namespace mendfs::codec::test

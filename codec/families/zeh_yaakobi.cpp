#include "codec/families/zeh_yaakobi.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "codec/algebra/subfield.h"
#include "codec/families/cyclic.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

std::size_t units_of_extension(std::size_t q, std::size_t degree) {
  std::size_t order = q;
  for (std::size_t i = 1; i < degree; ++i) order *= q;
  return order - 1;
}

Polynomial polynomial_of_bits(unsigned bits) {
  Polynomial polynomial;
  for (; bits != 0; bits >>= 1) polynomial.push_back(bits & 1U);
  return polynomial;
}

Recipe read_simplex_blocks(const SpecReader& spec, const Settings& settings) {
  settings.allow_only({"construction", "m", "a"}, "construction 13");
  const std::size_t m = settings.number_among("m", {4, 6, 8});
  const std::size_t a = settings.number("a", 2, m / 2);
  if (m % a != 0) spec.refuse("a must divide m");
  return {fmt::format("construction=13,m={},a={}", m, a),
          [=] { return over_bytes(simplex_block_code(*byte_subfield(2), m, a)); }};
}

/// Only q = 4 and m = 4 give a code over bytes that is within the limit on shards.
Recipe read_reed_muller_blocks(Settings& settings) {
  settings.allow_only({"construction", "q", "m", "copies"}, "construction 15");
  settings.assume("q", 4);
  settings.assume("m", 4);
  settings.assume("copies", 3);
  const Field* field = byte_subfield(settings.number_among("q", {4}));
  const std::size_t m = settings.number_among("m", {4});
  const bool once = settings.number_among("copies", {1, 3}) == 1;
  const auto construction = once ? simplex_block_code_without_copies : simplex_block_code;
  return {fmt::format("construction=15,q={},m={}{}", field->order(), m, once ? ",copies=1" : ""),
          [=] { return over_bytes(construction(*field, m, 2)); }};
}

Recipe read_zeh_yaakobi(SpecReader& spec) {
  Settings settings(spec, {{"construction"}, {"m"}, {"a"}, {"r"}, {"q"}, {"copies"}});
  switch (settings.number_among("construction", {7, 10, 13, 15, 19})) {
    case 7: {
      settings.allow_only({"construction", "m"}, "construction 7");
      const std::size_t m = settings.number_among("m", {5, 7});
      return {fmt::format("construction=7,m={}", m),
              [=] { return over_bytes(reversible_code(m)); }};
    }
    case 10: {
      settings.allow_only({"construction", "m"}, "construction 10");
      settings.assume("m", 6);
      const std::size_t m = settings.number_among("m", {6});
      return {fmt::format("construction=10,m={}", m),
              [=] { return over_bytes(simplex_block_code(*byte_subfield(2), m, 3)); }};
    }
    case 13:
      return read_simplex_blocks(spec, settings);
    case 15:
      return read_reed_muller_blocks(settings);
    default: {
      settings.allow_only({"construction", "r"}, "construction 19");
      const std::size_t r = settings.number("r", 2, 5);
      return {fmt::format("construction=19,r={}", r),
              [=] { return over_bytes(concatenated_hamming_code(r)); }};
    }
  }
}

}  // namespace

// As 2^m is -1 modulo n, the zeros include -4 to 4. Alpha lies in GF(2^2m), here taken modulo its
// least primitive polynomial.
Code reversible_code(std::size_t m) {
  const std::size_t n = (std::size_t{1} << m) + 1;
  const RootOfUnity alpha(*byte_subfield(2), n, polynomial_of_bits(m == 5 ? 0x409 : 0x402b), n - 2);
  return cyclic_code(alpha, multiples_below(3, n).set(1));
}

// Zeros at all exponents but the powers of q, modulo q^a - 1, make each block a simplex word, which
// stands for one element of GF(q^a) and has weight q^a - q^(a-1) unless that is 0. The zero at 1
// then makes those elements a Hamming code, so a word uses three blocks or more. For q > 2 this
// beats the BCH bound.
Code simplex_block_code(const Field& field, std::size_t m, std::size_t a) {
  const std::size_t q = field.order();
  const std::size_t n = units_of_extension(q, m);
  const std::size_t block = units_of_extension(q, a);
  const IndexSet multiples = multiples_below(block, n);
  IndexSet zeros = first_indices(n);
  for (const std::size_t e : indices_of(conjugates(1, q, block))) zeros &= ~(multiples << e);
  zeros.set(1);

  std::vector<Layout::Group> groups = residue_groups(n, n / block);
  if (q > 2) std::ranges::move(residue_groups(n, n / (q - 1)), std::back_inserter(groups));
  return systematic_code(cyclic_checks(RootOfUnity::standard(field, n), zeros).null_space(),
                         std::move(groups), 3 * (block + 1) / q * (q - 1));
}

Code simplex_block_code_without_copies(const Field& field, std::size_t m, std::size_t a) {
  Code whole = simplex_block_code(field, m, a);
  const std::size_t copies = field.order() - 1;
  const std::size_t n = whole.generator.columns() / copies;
  const std::size_t blocks = whole.generator.columns() / units_of_extension(field.order(), a);
  whole.light_word.resize(n);
  return systematic_code(whole.generator.with_columns(index_range(0, n)), residue_groups(n, blocks),
                         whole.distance / copies, std::move(whole.light_word));
}

// The first r shards of group b are the bits of an element v_b of GF(2^r). Those form a Hamming
// code, with the checks (1, b) for b below 2^r and (0, 1) for the last, so a word uses three
// groups.
Code concatenated_hamming_code(std::size_t r) {
  static constexpr std::array kModuli{0x7U, 0xbU, 0x13U, 0x25U};
  const Field outer(2, kModuli[r - 2]);
  const std::size_t count = outer.order() + 1;
  std::vector<Layout::Group> groups = even_groups(count * (r + 1), count);

  Matrix checks(*byte_subfield(2), 2 * r, count * (r + 1));
  for (std::size_t b = 0; b < count; ++b) {
    for (std::size_t i = 0; i < r; ++i) {
      const Element v = outer.exp(i);
      const unsigned syndrome =
          b == outer.order() ? v << r : v | outer.multiply(static_cast<Element>(b), v) << r;
      for (std::size_t bit = 0; bit < 2 * r; ++bit) {
        checks(bit, groups[b][i]) = syndrome >> bit & 1U;
      }
    }
  }
  append_group_sums(checks, groups);
  return systematic_code(checks.null_space(), std::move(groups), 6);
}

Family zeh_yaakobi_family() {
  return {"zeh-yaakobi",
          "Wide codes that survive 5 to 35 losses and mend a shard from at most five others. All "
          "but construction 15 run on XOR alone, which suits a slow processor.",
          {"zeh-yaakobi:construction=19,r=3", "zeh-yaakobi:construction=7,m=5",
           "zeh-yaakobi:construction=10,m=6", "zeh-yaakobi:construction=13,m=4,a=2",
           "zeh-yaakobi:construction=15,q=4,m=4,copies=1", "zeh-yaakobi:construction=15,q=4,m=4"},
          read_zeh_yaakobi};
}

}  // namespace mendfs::codec

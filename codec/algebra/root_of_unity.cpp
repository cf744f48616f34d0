#include "codec/algebra/root_of_unity.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "codec/algebra/subfield.h"

namespace mendfs::codec {
namespace {

Polynomial x_to_the_n_minus_one(const Field& field, std::size_t n) {
  Polynomial polynomial(n + 1);
  polynomial.front() = field.negate(1);
  polynomial.back() = 1;
  return polynomial;
}

/// Splits `factor` by the value that `sieve` takes at its roots, which must lie in the field.
std::vector<Polynomial> split_by_value(const Field& field, const Polynomial& factor,
                                       Polynomial sieve) {
  sieve = remainder_of(field, std::move(sieve), factor);
  if (sieve.size() <= 1) return {factor};
  std::vector<Polynomial> parts;
  for (std::size_t constant = 0; constant < field.order(); ++constant) {
    sieve.front() = static_cast<Element>(constant);
    Polynomial part = common_divisor(field, factor, sieve);
    if (part.size() > 1) parts.push_back(std::move(part));
  }
  return parts;
}

/// The irreducible factors of x^n - 1, one for each cyclotomic coset. This is Berlekamp's method,
/// with its basis known in advance: the sum of x^e over a coset is its own q-th power.
std::vector<Polynomial> factors_of_unity(const Field& field, std::size_t n) {
  const std::vector<IndexSet> cosets = cyclotomic_cosets(first_indices(n), field.order(), n);
  std::vector<Polynomial> factors{x_to_the_n_minus_one(field, n)};
  for (const IndexSet& coset : cosets) {
    if (factors.size() == cosets.size()) break;
    Polynomial sum(n);
    for (const std::size_t e : indices_of(coset)) sum[e] = 1;
    for (const Polynomial& factor : std::exchange(factors, {})) {
      std::ranges::move(split_by_value(field, factor, sum), std::back_inserter(factors));
    }
  }
  return factors;
}

bool has_roots_of_order(const Field& field, const Polynomial& factor, std::size_t n) {
  return std::ranges::none_of(index_range(1, n - 1), [&](std::size_t d) {
    return n % d == 0 && remainder_of(field, x_to_the_n_minus_one(field, d), factor).empty();
  });
}

}  // namespace

RootOfUnity::RootOfUnity(const Field& field, std::size_t n, const Polynomial& modulus,
                         std::size_t exponent)
    : powers_(field, n, modulus.size() - 1) {
  Polynomial power{1};
  for (std::size_t e = 0; e < n; ++e) {
    std::ranges::copy(power, powers_.row(e).begin());
    power.insert(power.begin(), exponent, 0);
    power = remainder_of(field, std::move(power), modulus);
  }
}

RootOfUnity RootOfUnity::standard(const Field& field, std::size_t n) {
  const Field& bytes = Field::bytes();
  const std::size_t units = bytes.order() - 1;
  std::vector<Polynomial> factors = factors_of_unity(field, n);
  std::erase_if(factors, [&](const Polynomial& factor) {
    if (!is_byte_subfield(field) || units % n != 0) return !has_roots_of_order(field, factor, n);
    return evaluate(bytes, embed_in_bytes(field, factor), bytes.exp(units / n)) != 0;
  });
  const auto is_less = [](const Polynomial& a, const Polynomial& b) {
    return std::ranges::lexicographical_compare(std::views::reverse(a), std::views::reverse(b));
  };
  return {field, n, std::ranges::min(factors, is_less), 1};
}

IndexSet conjugates(std::size_t e, std::size_t q, std::size_t n) {
  IndexSet coset;
  for (e %= n; !coset[e]; e = e * q % n) coset.set(e);
  return coset;
}

std::vector<IndexSet> cyclotomic_cosets(IndexSet exponents, std::size_t q, std::size_t n) {
  std::vector<IndexSet> cosets;
  for (std::size_t e = 0; e < n; ++e) {
    if (exponents[e]) exponents &= ~cosets.emplace_back(conjugates(e, q, n));
  }
  return cosets;
}

}  // namespace mendfs::codec

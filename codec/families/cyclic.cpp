#include "codec/families/cyclic.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "codec/algebra/subfield.h"
#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

IndexSet with_conjugates(IndexSet zeros, std::size_t q, std::size_t n) {
  for (const IndexSet& coset : cyclotomic_cosets(zeros, q, n)) zeros |= coset;
  return zeros;
}

/// If the zeros hold a whole residue class modulo s, some check involves only the s shards that are
/// congruent modulo n / s. A group that is made of smaller ones is left out.
std::vector<Layout::Group> groups_from_zeros(const IndexSet& zeros, std::size_t n) {
  std::vector<std::size_t> sizes;
  std::vector<Layout::Group> groups;
  for (std::size_t size = 2; size < n; ++size) {
    const auto is_part = [&](std::size_t smaller) { return size % smaller == 0; };
    const auto is_zeros = [&](const Layout::Group& exponents) {
      return (set_of(exponents) & ~zeros).none();
    };
    if (n % size != 0 || std::ranges::any_of(sizes, is_part)) continue;
    if (std::ranges::none_of(residue_groups(n, size), is_zeros)) continue;
    sizes.push_back(size);
    std::ranges::move(residue_groups(n, n / size), std::back_inserter(groups));
  }
  return groups;
}

/// Adds the zeros 0, 1, 2 and so on until the dimension is k.
IndexSet zeros_for_dimension(const SpecReader& spec, IndexSet zeros, std::size_t q, std::size_t n,
                             std::size_t k) {
  std::size_t above = 0;
  for (std::size_t z = 0; n - zeros.count() > k; ++z) {
    above = n - zeros.count();
    zeros |= conjugates(z, q, n);
  }
  if (const std::size_t below = n - zeros.count(); below != k) {
    spec.refuse(fmt::format("zeros come with their conjugates, so k goes from {} straight to {}",
                            above, below));
  }
  return zeros;
}

Recipe read_cyclic(SpecReader& spec) {
  using enum Settings::Key::Kind;
  Settings settings(spec, {{"n"}, {"k"}, {"r", kList}, {"zeros", kList}, {"q"}});
  settings.assume("q", 256);
  const std::size_t q = settings.number_among("q", {2, 4, 16, 256});
  const std::size_t n = settings.number("n", 3);
  if (n % 2 == 0) spec.refuse("n must be odd");

  IndexSet zeros;
  std::string lists;
  if (settings.has("r")) {
    const std::set<std::size_t> localities(settings.list("r").begin(), settings.list("r").end());
    for (const std::size_t r : localities) {
      if (r == 0) spec.refuse("r cannot be 0");
      if (n % (r + 1) != 0) spec.refuse(fmt::format("groups of r + 1 = {} do not divide n", r + 1));
      zeros |= multiples_below(r + 1, n);
    }
    lists += fmt::format(",r={}", fmt::join(localities, ","));
  }
  if (settings.has("zeros")) {
    const std::vector<std::size_t>& listed = settings.list("zeros");
    if (std::ranges::max(listed) >= n) spec.refuse(fmt::format("zeros are numbered below {}", n));
    zeros |= set_of(listed);
    lists += ",zeros=" + spell_index_list(set_of(listed));
  }
  zeros = with_conjugates(zeros, q, n);
  if (zeros.count() == n) spec.refuse("its zeros and their conjugates leave no room for data");

  std::string arguments = fmt::format("n={}", n);
  if (settings.has("k")) {
    const std::size_t k = settings.number("k", 1, std::min(n - zeros.count(), n - 1));
    zeros = zeros_for_dimension(spec, zeros, q, n, k);
    arguments += fmt::format(",k={}", k);
  }
  if (zeros.none()) spec.refuse("it needs at least one of k, r and zeros");
  arguments += lists;
  if (q != 256) arguments += fmt::format(",q={}", q);
  return {arguments, [=] {
            return over_bytes(cyclic_code(RootOfUnity::standard(*byte_subfield(q), n), zeros));
          }};
}

}  // namespace

// A sum of powers of alpha is zero when each of its coordinates is.
Matrix cyclic_checks(const RootOfUnity& alpha, const IndexSet& zeros) {
  const std::size_t n = alpha.order();
  Matrix checks(alpha.field(), 0, n);
  for (const IndexSet& coset : cyclotomic_cosets(zeros, alpha.field().order(), n)) {
    const std::size_t z = indices_of(coset).front();
    for (std::size_t coordinate = 0; coordinate < alpha.power(0).size(); ++coordinate) {
      const std::span<Element> check = checks.append_row();
      for (std::size_t j = 0; j < n; ++j) check[j] = alpha.power(z * j)[coordinate];
    }
  }
  return checks;
}

std::size_t bch_bound(const IndexSet& zeros, std::size_t n) {
  std::size_t longest = 0;
  for (std::size_t step = 1; step < n; ++step) {
    if (std::gcd(step, n) != 1) continue;
    // Twice round, to see a run that wraps.
    for (std::size_t i = 0, run = 0; i < 2 * n; ++i) {
      run = zeros[i * step % n] ? run + 1 : 0;
      longest = std::max(longest, run);
    }
  }
  return longest + 1;
}

Code cyclic_code(const RootOfUnity& alpha, const IndexSet& zeros) {
  const std::size_t n = alpha.order();
  const std::size_t q = alpha.field().order();
  const IndexSet all_zeros = with_conjugates(zeros, q, n);
  std::size_t distance = bch_bound(all_zeros, n);
  // A binary word that vanishes at 1 has even weight.
  if (q == 2 && all_zeros[0]) distance += distance % 2;
  return systematic_code(cyclic_checks(alpha, zeros).null_space(), groups_from_zeros(all_zeros, n),
                         distance);
}

IndexSet multiples_below(std::size_t size, std::size_t n) {
  return set_of(residue_groups(n, size).front());
}

Family cyclic_family() {
  return {"cyclic",
          "Codes of odd length, given by their zeros. They can have one or several sizes of repair "
          "group at once, and with q=2 they run on XOR alone.",
          {"cyclic:n=15,k=8,r=4", "cyclic:n=15,k=6,r=2,4", "cyclic:n=15,r=2,zeros=1,q=2",
           "cyclic:n=21,r=2,6,q=2", "cyclic:n=7,zeros=1,q=2"},
          read_cyclic};
}

}  // namespace mendfs::codec

#include "codec/analysis/bounds.h"

#include <algorithm>
#include <boost/multiprecision/cpp_int.hpp>
#include <vector>

namespace mendfs::codec::bounds {
namespace {

using WordCount = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                                boost::multiprecision::et_off>;

std::size_t griesmer(std::size_t q, std::size_t n, std::size_t d) {
  std::size_t k = 0;
  for (std::size_t term = d; term <= n; term = (term + q - 1) / q) {
    n -= term;
    ++k;
  }
  return k;
}

/// Takes d <= n. Puncturing makes an even distance odd at no cost in the radius.
std::size_t sphere_packing(std::size_t q, std::size_t n, std::size_t d) {
  if (d % 2 == 0) --n;
  WordCount shell = 1;
  WordCount ball = 1;
  for (std::size_t radius = 1; radius <= (d - 1) / 2; ++radius) {
    shell = shell * ((n - radius + 1) * (q - 1)) / radius;
    ball += shell;
  }
  std::size_t k = n;
  for (WordCount cosets = 1; cosets < ball; cosets *= q) --k;
  return k;
}

/// For each weight, how many words of `length` symbols sum to zero.
std::vector<WordCount> zero_sum_weights(std::size_t q, std::size_t length) {
  std::vector<WordCount> counts{1};
  WordCount supports = 1;
  WordCount fillings = 1;
  WordCount zero_sums = 1;
  for (std::size_t weight = 1; weight <= length; ++weight) {
    supports = supports * (length - weight + 1) / weight;
    // The last symbol can cancel the others unless they sum to zero already.
    zero_sums = fillings - zero_sums;
    fillings *= q - 1;
    counts.push_back(supports * zero_sums);
  }
  return counts;
}

}  // namespace

std::size_t singleton_type(std::size_t n, std::size_t k, std::size_t r, std::size_t rho) {
  const std::size_t singleton = n - k + 1;
  return singleton - std::min(singleton, (k - 1) / r * (rho - 1));
}

std::size_t rate(std::size_t n, std::size_t r) { return n * r / (r + 1); }

std::size_t cadambe_mazumdar(std::size_t q, std::size_t n, std::size_t d, std::size_t r) {
  std::size_t least = n;
  for (std::size_t groups = 0; groups <= (n + r) / (r + 1); ++groups) {
    const std::size_t rest = n - std::min(n, groups * (r + 1));
    const std::size_t in_rest =
        rest < d ? 0 : std::min(griesmer(q, rest, d), sphere_packing(q, rest, d));
    least = std::min(least, groups * r + in_rest);
  }
  return least;
}

// Each random check added to the groups' own leaves, on average, one in q of the light words. It is
// enough to leave fewer than the q - 1 multiples of one.
std::size_t gilbert_varshamov(std::size_t q, std::size_t n, std::size_t d, std::size_t r) {
  const std::size_t groups = n / (r + 1);
  const std::vector<WordCount> in_group = zero_sum_weights(q, r + 1);
  std::vector<WordCount> words(d);
  words[0] = 1;
  for (std::size_t group = 0; group < groups; ++group) {
    for (std::size_t weight = d; weight-- > 1;) {
      for (std::size_t here = 1; here <= std::min(weight, r + 1); ++here) {
        words[weight] += words[weight - here] * in_group[here];
      }
    }
  }
  WordCount light = 0;
  for (std::size_t weight = 1; weight < d; ++weight) light += words[weight];

  std::size_t k = rate(n, r);
  for (WordCount removable = q - 1; k > 0 && removable <= light; removable *= q) --k;
  return k;
}

}  // namespace mendfs::codec::bounds

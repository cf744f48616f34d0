#include "codec/families/simplex.h"

#include <fmt/core.h>

#include <bit>

#include "codec/families/settings.h"

namespace mendfs::codec {
namespace {

/// Triples of labels that XOR to zero. Their number grows with n^2, so beyond seven shards only
/// those are named that build each parity from a data shard and an earlier shard.
std::vector<Layout::Group> simplex_triples(std::size_t n) {
  std::vector<Layout::Group> triples;
  for (std::size_t a = 1; a <= n; ++a) {
    for (std::size_t b = a + 1; b <= n; ++b) {
      const std::size_t c = a ^ b;
      if (c > b && (n <= 7 || std::has_single_bit(b))) triples.push_back({a - 1, b - 1, c - 1});
    }
  }
  return triples;
}

Recipe read_simplex(SpecReader& spec) {
  Settings settings(spec, {{"k"}, {"n"}});
  if (settings.has("n")) {
    settings.assume("k", std::bit_width(settings.number_among("n", {3, 7, 15, 31, 63, 127, 255})));
  }
  const std::size_t k = settings.number("k", 2, 8);
  const std::size_t n = (std::size_t{1} << k) - 1;
  if (settings.has("n") && settings.number("n") != n) {
    spec.refuse(fmt::format("with k={} it has {} shards", k, n));
  }
  return {fmt::format("k={}", k), [=] { return simplex(Field::bytes(), k); }};
}

}  // namespace

// Every binary word but zero is 1 on exactly 2^(k-1) labels.
Code simplex(const Field& field, std::size_t k) {
  const std::size_t n = (std::size_t{1} << k) - 1;
  Matrix generator(field, k, n);
  for (std::size_t bit = 0; bit < k; ++bit) {
    for (std::size_t label = 1; label <= n; ++label) generator(bit, label - 1) = label >> bit & 1U;
  }
  return systematic_code(generator, simplex_triples(n), (n + 1) / 2);
}

Family simplex_family() {
  return {"simplex",
          "Any shard is the XOR of two others, in many ways, and whatever can be decoded is healed "
          "two shards at a time. For small, hot data: it takes much space.",
          {"simplex:k=3", "simplex:k=4"},
          read_simplex};
}

}  // namespace mendfs::codec

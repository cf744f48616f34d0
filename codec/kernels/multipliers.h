#pragma once

#include <array>
#include <cstdint>

#include "codec/kernels/pass.h"

namespace mendfs::codec::kernels {

/// The tables for multiplying by `constant` modulo x^8 + x^4 + x^3 + x^2 + 1.
constexpr Multiplier make_multiplier(unsigned constant) {
  constexpr unsigned kModulus = 0x11d;
  Multiplier result{};
  unsigned product = constant;
  for (unsigned from = 0; from < 8; ++from) {
    result.bit[from] = static_cast<std::uint8_t>(product);
    for (unsigned to = 0; to < 8; ++to) {
      result.affine |= std::uint64_t{(product >> to) & 1U} << (8 * (7 - to) + from);
    }
    product = (product << 1) ^ ((product & 0x80U) != 0 ? kModulus : 0);
  }
  for (unsigned nibble = 0; nibble < 16; ++nibble) {
    for (unsigned bit = 0; bit < 4; ++bit) {
      if (((nibble >> bit) & 1U) == 0) continue;
      result.low_nibble[nibble] ^= result.bit[bit];
      result.high_nibble[nibble] ^= result.bit[bit + 4];
    }
  }
  return result;
}

/// Indexed by constant.
inline constexpr auto kMultipliers = [] {
  std::array<Multiplier, 256> all{};
  for (unsigned constant = 0; constant < all.size(); ++constant) {
    all[constant] = make_multiplier(constant);
  }
  return all;
}();

}  // namespace mendfs::codec::kernels

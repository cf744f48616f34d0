#pragma once

#include <cstdint>
#include <optional>

#include "codec/algebra/budget.h"
#include "codec/families/ledc/structure.h"

// Seeded searches, for small groups. What they return has been checked to be local MDS, holds the
// hosted symbols verbatim, and is the same on every machine. They give up when `budget` runs out.

namespace mendfs::codec::ledc {

/// The generator of Steele, Lea and Flood.
class SplitMix64 {
 public:
  explicit SplitMix64(std::uint64_t seed) : state_(seed) {}

  std::uint64_t operator()() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

 private:
  std::uint64_t state_;
};

/// A subcode of a Reed-Solomon code of the given distance, so that only its groups need checking.
/// `hosts` must allow that distance, and the field has an element for each shard.
[[nodiscard]] std::optional<Matrix> search_subcode(const Field& field, const Structure& structure,
                                                   const Hosts& hosts, std::size_t distance,
                                                   Budget& budget);

/// Random coefficients, as in the proof of the authors' Theorem 2. The distance is unknown.
[[nodiscard]] std::optional<Matrix> draw_generator(const Field& field, const Structure& structure,
                                                   const Hosts& hosts, SplitMix64& random,
                                                   Budget& budget);

}  // namespace mendfs::codec::ledc

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "codec/algebra/budget.h"
#include "codec/algebra/field.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// Finds the light combinations of two vectors in one pass, however large the field is: each place
/// vanishes in just one combination, up to scaling, and votes for it.
class PencilScanner {
 public:
  /// Stands for of_u * u + of_v * v.
  struct Mix {
    Element of_u;
    Element of_v;
  };

  explicit PencilScanner(const Field& field);

  /// The combinations of weight up to `heaviest` in which some place cancels or drops out. The
  /// result is good until the next call.
  [[nodiscard]] std::span<const Mix> scan(std::span<const Element> u, std::span<const Element> v,
                                          std::size_t heaviest, Budget& budget);

  /// What a scan typically costs, in cells.
  [[nodiscard]] static std::size_t work(std::size_t length, std::size_t heaviest);

 private:
  /// A ballot below this one is for u + ballot * v.
  static constexpr std::uint16_t kForVAlone = 256;

  const Field& field_;
  std::array<Element, 256> negated_inverses_{};
  std::array<std::uint16_t, kForVAlone + 1> votes_{};
  std::array<std::uint16_t, kMaxShards> ballots_{};
  std::vector<Mix> light_;
};

}  // namespace mendfs::codec

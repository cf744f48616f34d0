#pragma once

#include <random>
#include <vector>

#include "codec/families/code.h"

namespace mendfs::codec::test {

/// A code of which nothing is known but its generator.
inline Code bare_code(const Matrix& generator) { return {generator, {}, 1, {}, {}}; }

/// Short codes of every rate over several fields. Many are sparse, and so have shards that are
/// always zero, that are copies, or that nothing can repair.
inline std::vector<Code> small_random_codes(std::size_t count, std::size_t longest) {
  static const std::vector<Field> fields{Field::prime(2, 1), Field::prime(3, 2), Field(2, 0x7),
                                         Field::prime(7, 3), Field(3, 17),       Field::bytes()};
  std::mt19937 random(1);
  std::vector<Code> codes;
  while (codes.size() < count) {
    const Field& field = fields[codes.size() % fields.size()];
    const std::size_t n = 1 + random() % longest;
    const std::size_t zeros_in_four = random() % 3;
    Matrix generator(field, 1 + random() % n, n);
    for (std::size_t row = 0; row < generator.rows(); ++row) {
      for (Element& cell : generator.row(row)) {
        if (random() % 4 >= zeros_in_four) cell = static_cast<Element>(random() % field.order());
      }
    }
    if (generator.rank() == generator.rows()) codes.push_back(bare_code(generator));
  }
  return codes;
}

}  // namespace mendfs::codec::test

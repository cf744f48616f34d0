#include "codec/analysis/binomial.h"

#include <vector>

#include "codec/index_set.h"

namespace mendfs::codec {

double binomial(std::size_t count, std::size_t chosen) {
  static const auto triangle = [] {
    std::vector<std::vector<double>> rows;
    for (std::size_t n = 0; n <= kMaxShards; ++n) {
      rows.emplace_back(n + 1, 1);
      for (std::size_t i = 1; i < n; ++i) rows[n][i] = rows[n - 1][i - 1] + rows[n - 1][i];
    }
    return rows;
  }();
  return chosen > count ? 0 : triangle.at(count)[chosen];
}

}  // namespace mendfs::codec

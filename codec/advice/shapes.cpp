#include "codec/advice/shapes.h"

#include <fmt/core.h>

namespace mendfs::codec {
namespace {

Shape lrc_shape(std::size_t k, std::size_t locals, std::size_t globals) {
  const std::size_t size = k / locals;
  const std::size_t larger = k % locals;
  const std::size_t reads =
      larger * (size + 2) * (size + 1) + (locals - larger) * (size + 1) * size + globals * k;
  const std::size_t n = k + locals + globals;
  return {fmt::format("lrc:{}+{}+{}", k, locals, globals), n, k, globals + 1,
          static_cast<double>(reads) / static_cast<double>(n)};
}

void add_tamo_barg_shapes(std::size_t n, std::size_t survives, std::vector<Shape>& shapes) {
  for (std::size_t r = 1; 2 * (r + 1) <= n; ++r) {
    if (n % (r + 1) != 0) continue;
    for (std::size_t k = r + 1; k <= n / (r + 1) * r; ++k) {
      if (k + (k + r - 1) / r + survives != n + 1) continue;
      shapes.push_back({fmt::format("tamo-barg:n={},k={},r={}", n, k, r), n, k, survives,
                        static_cast<double>(r)});
    }
  }
}

}  // namespace

Shape reed_solomon_shape(std::size_t n, std::size_t k) {
  return {k == 1 ? fmt::format("mirror:{}", n) : fmt::format("rs:{}+{}", k, n - k), n, k, n - k,
          static_cast<double>(k)};
}

std::vector<Shape> shapes_that_survive(std::size_t losses, std::size_t widest) {
  std::vector<Shape> shapes;
  for (const std::size_t survives : {losses, losses + 1}) {
    for (std::size_t n = survives + 1; n <= widest; ++n) {
      shapes.push_back(reed_solomon_shape(n, n - survives));
      const std::size_t globals = survives - 1;
      for (std::size_t locals = 2; 3 * locals + globals <= n; ++locals) {
        shapes.push_back(lrc_shape(n - locals - globals, locals, globals));
      }
      add_tamo_barg_shapes(n, survives, shapes);
    }
  }
  return shapes;
}

}  // namespace mendfs::codec

#include <cstdlib>
#include <ctime>

#include "tests/codec/families/ledc/checks.h"

namespace mendfs::codec::ledc::test {
namespace {

/// Draws 3 to 8 groups with up to 4 parities each until they have `n` shards. Each symbol is in one
/// to three groups, or, if none is to be private, in two or three.
Structure draw_for_survey(std::mt19937& random, std::size_t n, bool has_private) {
  while (true) {
    std::vector<Shape> shapes(3 + random() % 6);
    std::size_t shards = 0;
    for (Shape& shape : shapes) shards += shape.shards = random() % 5;
    for (std::size_t symbol = 0; shards < n; ++symbol) {
      for (auto left = has_private ? 1 + random() % 3 : 2 + random() % 2; left > 0;) {
        Shape& shape = shapes[random() % shapes.size()];
        if (shape.symbols[symbol]) continue;
        shape.symbols.set(symbol);
        ++shape.shards, ++shards, --left;
      }
    }
    const auto is_empty = [](const Shape& shape) { return shape.symbols.none(); };
    if (shards == n && std::ranges::none_of(shapes, is_empty)) return Structure(shapes);
  }
}

// With MENDFS_TEST_FULL=1 it takes minutes, and prints the figures of the manual.
TEST(LedcSurvey, RandomStructuresOfEverySizeGetValidCodes) {
  const std::size_t samples = std::getenv("MENDFS_TEST_FULL") != nullptr ? 200 : 1;
  std::mt19937 random(7);
  for (const bool has_private : {true, false}) {
    for (const std::size_t n : {12, 16, 20, 32, 64, 128, 256}) {
      std::size_t reached = 0;
      std::clock_t slowest = 0;
      for (std::size_t sample = 0; sample < samples; ++sample) {
        const Structure structure = draw_for_survey(random, n, has_private);
        const std::clock_t start = std::clock();
        const Code code = best_code(Field::bytes(), structure);
        slowest = std::max(slowest, std::clock() - start);
        ASSERT_TRUE(is_ledc(structure, code));
        reached += code.distance == d_max_of(code) ? 1 : 0;
      }
      fmt::print("{} private symbols, n = {}: {} of {} reach d_max; the slowest takes {} ms\n",
                 has_private ? "with" : "without", n, reached, samples,
                 slowest * 1000 / CLOCKS_PER_SEC);
    }
  }
}

}  // namespace
}  // namespace mendfs::codec::ledc::test

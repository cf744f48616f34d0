#pragma once

#include <algorithm>
#include <random>

#include "codec/planner.h"
#include "tests/codec/kernel_check.h"

namespace mendfs::codec::test {

/// Random symbols and their shards, encoded by schoolbook arithmetic.
class Stripe {
 public:
  explicit Stripe(const Layout& layout, std::size_t length = 19)
      : length_(length), shards_(layout.n(), Bytes(length)) {
    std::mt19937 random(7);
    for (std::size_t symbol = 0; symbol < layout.k(); ++symbol) {
      const Bytes& data = symbols_.emplace_back(random_bytes(length_, random));
      for (std::size_t shard = 0; shard < layout.n(); ++shard) {
        for (std::size_t at = 0; at < length_; ++at) {
          shards_[shard][at] ^= schoolbook_product(data[at], layout.coefficient(symbol, shard));
        }
      }
    }
  }

  [[nodiscard]] std::vector<Bytes> contents(const Selection& selection) const {
    std::vector<Bytes> all;
    for (const std::size_t symbol : indices_of(selection.symbols)) all.push_back(symbols_[symbol]);
    for (const std::size_t shard : indices_of(selection.shards)) all.push_back(shards_[shard]);
    return all;
  }

  [[nodiscard]] std::vector<Bytes> apply(const Transform& transform, const Selection& from) const {
    const std::vector<Bytes> inputs = contents(from);
    std::vector<Bytes> outputs(transform.outputs(), Bytes(length_, 0xee));
    std::vector<const std::uint8_t*> in(inputs.size());
    std::vector<std::uint8_t*> out(outputs.size());
    std::ranges::transform(inputs, in.begin(), [](const Bytes& bytes) { return bytes.data(); });
    std::ranges::transform(outputs, out.begin(), [](Bytes& bytes) { return bytes.data(); });
    transform.apply(in, out, length_);
    return outputs;
  }

  /// Whether `plan` keeps its contract, and yields the right bytes for `wanted`.
  [[nodiscard]] bool is_served(const Plan& plan, const Selection& wanted,
                               const IndexSet& available) const {
    for (std::size_t input = 0; input < plan.reads.size(); ++input) {
      unsigned uses = 0;
      for (std::size_t output = 0; output < plan.transform.outputs(); ++output) {
        uses |= plan.transform.coefficient(output, input);
      }
      if (uses == 0 || !available[plan.reads[input]]) return false;
    }
    return plan.yields == wanted && std::ranges::is_sorted(plan.reads) &&
           apply(plan.transform, {.shards = set_of(plan.reads)}) == contents(wanted);
  }

 private:
  std::size_t length_;
  std::vector<Bytes> symbols_;
  std::vector<Bytes> shards_;
};

inline IndexSet random_subset(std::size_t count, std::size_t size, std::mt19937& random) {
  IndexSet subset;
  while (subset.count() < std::min(size, count)) subset.set(random() % count);
  return subset;
}

}  // namespace mendfs::codec::test

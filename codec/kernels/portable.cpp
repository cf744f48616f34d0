#include <cstdint>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct Portable {
  using Vector = std::uint64_t;
  static constexpr std::size_t kUnroll = 2;

  /// Each byte of a bit plane is 0 or 1, so an integer product cannot carry into its neighbour.
  static Vector multiply(Vector x, const Multiplier& by) {
    constexpr Vector kLowBits = 0x0101010101010101;
    Vector product = 0;
#pragma GCC unroll 8
    for (unsigned bit = 0; bit < 8; ++bit) product ^= ((x >> bit) & kLowBits) * by.bit[bit];
    return product;
  }
};

}  // namespace

void run_portable(const Pass& pass) { Loop<Portable>::run(pass); }

}  // namespace mendfs::codec::kernels

#include <immintrin.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct Ssse3 {
  using Vector = __m128i;
  static constexpr std::size_t kUnroll = 2;

  static Vector multiply(Vector x, const Multiplier& by) {
    return look_up(by.low_nibble, x) ^ look_up(by.high_nibble, _mm_srli_epi16(x, 4));
  }

  static Vector look_up(const std::uint8_t* table, Vector nibbles) {
    const Vector entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
    return _mm_shuffle_epi8(entries, nibbles & _mm_set1_epi8(0x0f));
  }
};

}  // namespace

void run_ssse3(const Pass& pass) { Loop<Ssse3>::run(pass); }

}  // namespace mendfs::codec::kernels

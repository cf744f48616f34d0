#include <immintrin.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct Avx512bw {
  using Vector = __m512i;
  static constexpr std::size_t kUnroll = 4;

  static void stream(void* to, Vector x) { _mm512_stream_si512(static_cast<__m512i*>(to), x); }

  static Vector multiply(Vector x, const Multiplier& by) {
    return look_up(by.low_nibble, x) ^ look_up(by.high_nibble, _mm512_srli_epi16(x, 4));
  }

  static Vector look_up(const std::uint8_t* table, Vector nibbles) {
    // The same instruction as the unmasked broadcast, which trips -Wuninitialized in GCC 12.
    constexpr __mmask16 kEveryLane = 0xffff;
    const __m128i entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
    return _mm512_shuffle_epi8(_mm512_maskz_broadcast_i32x4(kEveryLane, entries),
                               nibbles & _mm512_set1_epi8(0x0f));
  }
};

}  // namespace

void run_avx512bw(const Pass& pass) { Loop<Avx512bw>::run(pass); }

}  // namespace mendfs::codec::kernels

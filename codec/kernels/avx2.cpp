#include <immintrin.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct Avx2 {
  using Vector = __m256i;
  static constexpr std::size_t kUnroll = 2;

  static void stream(void* to, Vector x) { _mm256_stream_si256(static_cast<__m256i*>(to), x); }

  static Vector multiply(Vector x, const Multiplier& by) {
    return look_up(by.low_nibble, x) ^ look_up(by.high_nibble, _mm256_srli_epi16(x, 4));
  }

  static Vector look_up(const std::uint8_t* table, Vector nibbles) {
    const __m128i entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries),
                               nibbles & _mm256_set1_epi8(0x0f));
  }
};

}  // namespace

void run_avx2(const Pass& pass) { Loop<Avx2>::run(pass); }

}  // namespace mendfs::codec::kernels

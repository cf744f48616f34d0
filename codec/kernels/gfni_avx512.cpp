#include <immintrin.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct GfniAvx512 {
  using Vector = __m512i;
  static constexpr std::size_t kUnroll = 4;

  static void stream(void* to, Vector x) { _mm512_stream_si512(static_cast<__m512i*>(to), x); }

  static Vector multiply(Vector x, const Multiplier& by) {
    const Vector matrix = _mm512_set1_epi64(static_cast<long long>(by.affine));
    return _mm512_gf2p8affine_epi64_epi8(x, matrix, 0);
  }
};

}  // namespace

void run_gfni_avx512(const Pass& pass) { Loop<GfniAvx512>::run(pass); }

}  // namespace mendfs::codec::kernels

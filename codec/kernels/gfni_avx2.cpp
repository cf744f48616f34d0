#include <immintrin.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct GfniAvx2 {
  using Vector = __m256i;
  static constexpr std::size_t kUnroll = 2;

  static void stream(void* to, Vector x) { _mm256_stream_si256(static_cast<__m256i*>(to), x); }

  static Vector multiply(Vector x, const Multiplier& by) {
    const Vector matrix = _mm256_set1_epi64x(static_cast<long long>(by.affine));
    return _mm256_gf2p8affine_epi64_epi8(x, matrix, 0);
  }
};

}  // namespace

void run_gfni_avx2(const Pass& pass) { Loop<GfniAvx2>::run(pass); }

}  // namespace mendfs::codec::kernels

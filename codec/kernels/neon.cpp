#if defined(__aarch64__)

#include <arm_neon.h>

#include "codec/kernels/loop.h"

namespace mendfs::codec::kernels {
namespace {

struct Neon {
  using Vector = uint8x16_t;
  static constexpr std::size_t kUnroll = 4;

  static Vector multiply(Vector x, const Multiplier& by) {
    return vqtbl1q_u8(vld1q_u8(by.low_nibble), x & vdupq_n_u8(0x0f)) ^
           vqtbl1q_u8(vld1q_u8(by.high_nibble), vshrq_n_u8(x, 4));
  }
};

}  // namespace

void run_neon(const Pass& pass) { Loop<Neon>::run(pass); }

}  // namespace mendfs::codec::kernels

#endif

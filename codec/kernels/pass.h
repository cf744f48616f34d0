#pragma once

#include <cstddef>
#include <cstdint>

// Plain data only: this header is compiled for every instruction set. See loop.h.

namespace mendfs::codec::kernels {

/// Multiplication by one constant c of GF(256), in the form that each kind of kernel wants.
struct Multiplier {
  /// c * i and c * (i << 4). Multiplication is linear, so c * x is the XOR of a lookup in each.
  std::uint8_t low_nibble[16];
  std::uint8_t high_nibble[16];
  /// c * (1 << i).
  std::uint8_t bit[8];
  /// The same map as an 8x8 bit matrix for GF2P8AFFINEQB: byte 7 - i selects the bits of x whose
  /// parity is bit i of the product. (GF2P8MULB would not do, as its field is 0x11b.)
  std::uint64_t affine;
};

/// How many outputs a pass accumulates in registers.
inline constexpr std::size_t kPassOutputs = 4;

/// One input of a pass, and its coefficient in each output.
struct Term {
  std::uint32_t input;
  std::uint8_t coefficient[kPassOutputs];
};

/// One sweep over the bytes [begin, end) of some inputs, which fills the same bytes of the outputs.
struct Pass {
  /// Indexed by coefficient.
  const Multiplier* multipliers;
  const Term* terms;
  std::size_t term_count;
  /// Indexed by Term::input.
  const std::uint8_t* const* inputs;
  std::uint8_t* outputs[kPassOutputs];
  /// From 1 to kPassOutputs.
  std::size_t output_count;
  std::size_t begin;
  std::size_t end;
};

/// Each exists only on its architecture, and may be called only if the CPU has its instructions.
void run_gfni_avx512(const Pass& pass);
void run_gfni_avx2(const Pass& pass);
void run_avx512bw(const Pass& pass);
void run_avx2(const Pass& pass);
void run_ssse3(const Pass& pass);
void run_neon(const Pass& pass);
void run_portable(const Pass& pass);

}  // namespace mendfs::codec::kernels

#pragma once

#include <cstddef>

#include "codec/kernels/pass.h"

namespace mendfs::codec::kernels {

/// The loop of every kernel. `Isa` supplies
///
///     Vector           a register of bytes, on which ^ works
///     kUnroll          how many vectors an output may keep in registers, at most 4
///     multiply(x, m)   each byte of x times the constant of the Multiplier m
///     stream(to, x)    on x86, if it likes: a store to an aligned place that goes past the caches
///
/// The linker keeps one copy of an inline function for the whole program, and a copy built with
/// -mavx2 would crash older CPUs. So `Isa` must be declared in an unnamed namespace, which makes
/// this class private to its file, and nothing here may call into the standard library's templates.
template <class Isa>
class Loop {
 public:
  static void run(const Pass& pass) { run_with_at_most<kPassOutputs>(pass); }

 private:
  using Vector = typename Isa::Vector;
  static constexpr std::size_t kWidth = sizeof(Vector);
  static constexpr std::size_t kCacheLineBytes = 64;
  /// The CPU's own prefetcher loses track of a dozen streams from memory.
  static constexpr std::size_t kPrefetchBytes = 512;
  /// Outputs this long will not stay in a cache, and a usual store would first read them from
  /// memory.
  static constexpr std::size_t kStreamedBytes = std::size_t{4} << 20;

  static bool is_worth_streaming(const Pass& pass) {
    std::uintptr_t addresses = 0;
    for (std::size_t output = 0; output < pass.output_count; ++output) {
      addresses |= reinterpret_cast<std::uintptr_t>(pass.outputs[output] + pass.begin);
    }
    return pass.end - pass.begin >= kStreamedBytes && addresses % kCacheLineBytes == 0;
  }

  /// The sums stay in registers only if their number is known at compile time.
  template <std::size_t Outputs>
  static void run_with_at_most(const Pass& pass) {
    if constexpr (Outputs > 1) {
      if (pass.output_count < Outputs) return run_with_at_most<Outputs - 1>(pass);
    }
    std::size_t at = pass.begin;
#if defined(__x86_64__)
    if constexpr (requires { &Isa::stream; }) {
      if (is_worth_streaming(pass)) {
        for (; pass.end - at >= Isa::kUnroll * kWidth; at += Isa::kUnroll * kWidth) {
          step<Outputs, Isa::kUnroll, true>(pass, at, kWidth);
        }
        __builtin_ia32_sfence();
      }
    }
#endif
    for (; pass.end - at >= Isa::kUnroll * kWidth; at += Isa::kUnroll * kWidth) {
      step<Outputs, Isa::kUnroll>(pass, at, kWidth);
    }
    for (; pass.end - at >= kWidth; at += kWidth) step<Outputs, 1>(pass, at, kWidth);
    if (at < pass.end) step<Outputs, 1>(pass, at, pass.end - at);
  }

  /// Fills `Lanes` consecutive vectors of each output, using `bytes` bytes of each vector.
  template <std::size_t Outputs, std::size_t Lanes, bool Streams = false>
  [[gnu::always_inline]] static void step(const Pass& pass, std::size_t at, std::size_t bytes) {
    Vector sums[Outputs][Lanes] = {};
    for (std::size_t t = 0; t < pass.term_count; ++t) {
      const Term& term = pass.terms[t];
      Vector input[Lanes];
#pragma GCC unroll 4
      for (std::size_t lane = 0; lane < Lanes; ++lane) {
        input[lane] = load(pass.inputs[term.input] + at + lane * kWidth, bytes);
      }
#pragma GCC unroll 4
      for (std::size_t line = 0; line < Lanes * kWidth; line += kCacheLineBytes) {
        __builtin_prefetch(pass.inputs[term.input] + at + kPrefetchBytes + line);
      }
#pragma GCC unroll 4
      for (std::size_t output = 0; output < Outputs; ++output) {
        accumulate(sums[output], input, term.coefficient[output], pass.multipliers);
      }
    }
#pragma GCC unroll 4
    for (std::size_t output = 0; output < Outputs; ++output) {
#pragma GCC unroll 4
      for (std::size_t lane = 0; lane < Lanes; ++lane) {
        if constexpr (Streams) {
          Isa::stream(pass.outputs[output] + at + lane * kWidth, sums[output][lane]);
        } else {
          store(pass.outputs[output] + at + lane * kWidth, sums[output][lane], bytes);
        }
      }
    }
  }

  /// These branches repeat with every step, so the CPU predicts them.
  template <std::size_t Lanes>
  [[gnu::always_inline]] static void accumulate(Vector (&sum)[Lanes], const Vector (&input)[Lanes],
                                                std::size_t coefficient,
                                                const Multiplier* multipliers) {
    if (coefficient > 1) {
#pragma GCC unroll 4
      for (std::size_t lane = 0; lane < Lanes; ++lane) {
        sum[lane] ^= Isa::multiply(input[lane], multipliers[coefficient]);
      }
    } else if (coefficient == 1) {
#pragma GCC unroll 4
      for (std::size_t lane = 0; lane < Lanes; ++lane) sum[lane] ^= input[lane];
    }
  }

  [[gnu::always_inline]] static Vector load(const void* from, std::size_t bytes) {
    Vector value{};
    __builtin_memcpy(&value, from, bytes);
    return value;
  }

  [[gnu::always_inline]] static void store(void* to, Vector value, std::size_t bytes) {
    __builtin_memcpy(to, &value, bytes);
  }
};

}  // namespace mendfs::codec::kernels

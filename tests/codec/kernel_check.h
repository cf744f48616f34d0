#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <vector>

#include "codec/transform.h"

// Free of GoogleTest and fmt, so that it can be cross-compiled.

namespace mendfs::codec::test {

using Bytes = std::vector<std::uint8_t>;

/// Shift and add, modulo 0x11d. It shares nothing with the code under test.
inline std::uint8_t schoolbook_product(unsigned a, unsigned b) {
  unsigned product = 0;
  for (; b != 0; b >>= 1) {
    if ((b & 1) != 0) product ^= a;
    a <<= 1;
    if (a > 0xff) a ^= 0x11d;
  }
  return static_cast<std::uint8_t>(product);
}

inline Bytes random_bytes(std::size_t count, std::mt19937& random) {
  Bytes bytes(count);
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random());
  return bytes;
}

/// Whether `kernel` gets the product of every two bytes right.
inline bool multiplies_like_the_schoolbook(Kernel kernel) {
  Bytes every_byte;
  for (unsigned byte = 0; byte < 256; ++byte) every_byte.push_back(static_cast<std::uint8_t>(byte));
  Bytes products(every_byte.size());
  const std::uint8_t* in = every_byte.data();
  std::uint8_t* out = products.data();
  for (const std::uint8_t factor : every_byte) {
    Transform(1, 1, {factor}, kernel).apply({&in, 1}, {&out, 1}, products.size());
    for (const std::uint8_t byte : every_byte) {
      if (products[byte] != schoolbook_product(factor, byte)) return false;
    }
  }
  return true;
}

/// A random matrix, rich in zeros and ones, and buffers for it at random alignments. An input ends
/// where its allocation does, and an output has a margin on each side, so that overruns show.
class Trial {
 public:
  Trial(std::size_t length, std::mt19937& random)
      : length_(length), inputs_(random() % 8), outputs_(random() % 10) {
    coefficients_ = random_bytes(inputs_.size() * outputs_.size(), random);
    for (std::uint8_t& coefficient : coefficients_) {
      if (random() % 2 == 0) coefficient %= 2;
    }
    for (Bytes& input : inputs_) input = random_bytes(random() % kMargin + length, random);
    for (Bytes& output : outputs_) {
      output = random_bytes(1 + random() % kMargin + length + kMargin, random);
    }
  }

  /// The outputs with their margins.
  [[nodiscard]] std::vector<Bytes> result_of(Kernel kernel) const {
    std::vector<Bytes> result = outputs_;
    std::vector<const std::uint8_t*> in(inputs_.size());
    std::vector<std::uint8_t*> out(result.size());
    for (std::size_t i = 0; i < in.size(); ++i) in[i] = input(i);
    for (std::size_t o = 0; o < out.size(); ++o) out[o] = payload(result[o]);
    Transform(out.size(), in.size(), coefficients_, kernel).apply(in, out, length_);
    return result;
  }

  [[nodiscard]] std::vector<Bytes> schoolbook_result() const {
    std::vector<Bytes> result = outputs_;
    for (std::size_t o = 0; o < result.size(); ++o) {
      std::uint8_t* out = payload(result[o]);
      std::fill_n(out, length_, 0);
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        for (std::size_t at = 0; at < length_; ++at) {
          out[at] ^= schoolbook_product(coefficients_[o * inputs_.size() + i], input(i)[at]);
        }
      }
    }
    return result;
  }

 private:
  static constexpr std::size_t kMargin = 64;

  [[nodiscard]] const std::uint8_t* input(std::size_t i) const {
    return inputs_[i].data() + (inputs_[i].size() - length_);
  }
  [[nodiscard]] std::uint8_t* payload(Bytes& output) const {
    return output.data() + (output.size() - kMargin - length_);
  }

  std::size_t length_;
  std::vector<Bytes> inputs_;
  std::vector<Bytes> outputs_;
  Bytes coefficients_;
};

/// Tries every length up to two unrolled steps of the widest kernel, and some around a tile.
/// Returns the first at which `passes` rejects a Trial.
template <class Check>
std::optional<std::size_t> first_failing_length(const Check& passes) {
  std::mt19937 random(1);
  for (std::size_t length = 0; length <= 600; ++length) {
    if (!passes(Trial(length, random))) return length;
  }
  for (const std::size_t length : {4080, 4096, 8191, 8192, 8193, 16384, 16447, 30011}) {
    for (int round = 0; round < 3; ++round) {
      if (!passes(Trial(length, random))) return length;
    }
  }
  return std::nullopt;
}

inline std::optional<std::size_t> first_length_unlike_portable(Kernel kernel) {
  const Kernel portable = Kernel::supported().back();
  return first_failing_length(
      [&](const Trial& trial) { return trial.result_of(kernel) == trial.result_of(portable); });
}

}  // namespace mendfs::codec::test

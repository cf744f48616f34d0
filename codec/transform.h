#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace mendfs::codec {

/// One implementation of GF(256) arithmetic over byte buffers. A cheap value.
class Kernel {
 public:
  struct Implementation;

  /// The kernels that this CPU can run, fastest first. The last is always "portable".
  [[nodiscard]] static std::span<const Kernel> supported();
  [[nodiscard]] static Kernel best() { return supported().front(); }

  /// The kernel of that name, if this CPU can run it.
  [[nodiscard]] static std::optional<Kernel> named(std::string_view name);

  /// "gfni-avx512", "gfni-avx2", "avx512bw", "avx2", "ssse3", "neon" or "portable".
  [[nodiscard]] std::string_view name() const;

 private:
  friend class Transform;
  explicit Kernel(const Implementation& implementation) : implementation_(&implementation) {}

  const Implementation* implementation_;
};

/// One step of a chain: value `result` is the XOR of two others. Values are named by any numbers.
struct Xor {
  std::size_t result;
  std::size_t left;
  std::size_t right;

  bool operator==(const Xor&) const = default;
};

/// A matrix, prepared so that a kernel applies it to buffers in one pass. Immutable, cheap to copy,
/// and safe to apply from several threads.
class Transform {
 public:
  /// `coefficients` holds one row of `inputs` bytes for each of `outputs`. Either count may be 0.
  Transform(std::size_t outputs, std::size_t inputs, std::vector<std::uint8_t> coefficients,
            Kernel kernel = Kernel::best());

  /// The transform that takes the values named by `inputs` through `steps`, in order, and gives
  /// those named by `outputs`. Throws std::out_of_range if a value is used before it exists.
  [[nodiscard]] static Transform of_chain(std::span<const std::size_t> outputs,
                                          std::span<const std::size_t> inputs,
                                          std::span<const Xor> steps,
                                          Kernel kernel = Kernel::best());

  [[nodiscard]] std::size_t inputs() const;
  [[nodiscard]] std::size_t outputs() const;
  [[nodiscard]] std::uint8_t coefficient(std::size_t output, std::size_t input) const;

  /// The input that an output merely repeats, if it does.
  [[nodiscard]] std::optional<std::size_t> repeated_input(std::size_t output) const;

  /// Sets out[o] to the sum of coefficient(o, i) * in[i] over `length` bytes. Any length and
  /// alignment will do. No output may overlap another buffer, except that one may be the very input
  /// that it repeats. An input whose coefficients are all zero is never touched. Throws
  /// std::invalid_argument if the number of buffers is wrong.
  void apply(std::span<const std::uint8_t* const> in, std::span<std::uint8_t* const> out,
             std::size_t length) const;

 private:
  struct Prepared;
  explicit Transform(Prepared&& prepared);

  std::shared_ptr<const Prepared> prepared_;
};

}  // namespace mendfs::codec

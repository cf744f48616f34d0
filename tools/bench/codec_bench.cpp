// The codec beside ISA-L, on one core. Every rate counts bytes of data: those of the k symbols for
// encoding and decoding, and those that are rebuilt for a repair.

#include <benchmark/benchmark.h>
#include <isa-l/erasure_code.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "codec/planner.h"

namespace mendfs::bench {
namespace {

constexpr std::size_t kData = 12;
constexpr std::size_t kShards = 16;
constexpr std::size_t kPageBytes = 4096;

using Pointers = std::vector<std::uint8_t*>;

/// Sixteen shards, of which the first twelve are random, and four buffers for what is rebuilt.
class Stripe {
 public:
  explicit Stripe(std::size_t bytes)
      : bytes_(bytes), memory_((kShards + 4) * (bytes + kPageBytes) + kPageBytes) {
    std::mt19937_64 random(1);
    for (std::size_t at = 0; at + 8 <= memory_.size(); at += 8) {
      const std::uint64_t word = random();
      std::memcpy(&memory_[at], &word, 8);
    }
  }

  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  [[nodiscard]] Pointers at(const std::vector<std::size_t>& indices) {
    const std::size_t skip =
        kPageBytes - reinterpret_cast<std::uintptr_t>(memory_.data()) % kPageBytes;
    Pointers pointers;
    for (const std::size_t i : indices) {
      pointers.push_back(&memory_[skip + i * (bytes_ + kPageBytes)]);
    }
    return pointers;
  }

  [[nodiscard]] Pointers rebuilt(std::size_t count) {
    return at(codec::index_range(kShards, count));
  }

  [[nodiscard]] bool has_rebuilt(std::size_t count) {
    return std::ranges::equal(rebuilt(count), at(codec::index_range(0, count)),
                              [&](auto* a, auto* b) { return std::memcmp(a, b, bytes_) == 0; });
  }

 private:
  std::size_t bytes_;
  std::vector<std::uint8_t> memory_;
};

using Work = std::function<void()>;

/// Encodes the stripe, and returns the work of rebuilding its first `lost` shards, or with none
/// that of encoding it again.
using Coder = std::function<Work(Stripe&, std::size_t lost)>;

Work applying(codec::Transform transform, const Pointers& in, const Pointers& out,
              std::size_t bytes) {
  return [=, transform = std::move(transform)] { transform.apply(in, out, bytes); };
}

Coder mendfs_coder(const char* spec) {
  return [spec](Stripe& stripe, std::size_t lost) {
    const codec::Planner planner(codec::Layout::from_spec(spec));
    Work encode = applying(planner.encoding().transform, stripe.at(codec::index_range(0, kData)),
                           stripe.at(planner.encoding().computed), stripe.bytes());
    encode();
    if (lost == 0) return encode;
    const auto plan =
        planner.plan({.shards = codec::first_indices(lost)}, ~codec::first_indices(lost));
    return applying(plan->transform, stripe.at(plan->reads), stripe.rebuilt(lost), stripe.bytes());
  };
}

Work isal_applying(std::uint8_t* rows, Pointers in, Pointers out, std::size_t bytes) {
  std::vector<std::uint8_t> tables(32 * kData * out.size());
  ec_init_tables(kData, static_cast<int>(out.size()), rows, tables.data());
  return [=]() mutable {
    ec_encode_data(static_cast<int>(bytes), kData, static_cast<int>(out.size()), tables.data(),
                   in.data(), out.data());
  };
}

Work isal_coder(Stripe& stripe, std::size_t lost) {
  std::vector<std::uint8_t> matrix(kShards * kData);
  gf_gen_cauchy1_matrix(matrix.data(), kShards, kData);
  Work encode =
      isal_applying(&matrix[kData * kData], stripe.at(codec::index_range(0, kData)),
                    stripe.at(codec::index_range(kData, kShards - kData)), stripe.bytes());
  encode();
  if (lost == 0) return encode;
  std::vector<std::uint8_t> inverse(kData * kData);
  if (gf_invert_matrix(&matrix[lost * kData], inverse.data(), kData) != 0) {
    throw std::logic_error("a Cauchy matrix is singular");
  }
  return isal_applying(inverse.data(), stripe.at(codec::index_range(lost, kData)),
                       stripe.rebuilt(lost), stripe.bytes());
}

void measure(benchmark::State& state, const Coder& coder, std::size_t lost) {
  Stripe stripe(state.range(0));
  const Work work = coder(stripe, lost);
  work();
  if (!stripe.has_rebuilt(lost)) return state.SkipWithError("it rebuilt the wrong bytes");
  while (state.KeepRunning()) {
    work();
    benchmark::ClobberMemory();
  }
  state.SetBytesProcessed(state.iterations() * state.range(0) *
                          static_cast<std::int64_t>(lost == 1 ? 1 : kData));
}

void add(const char* name, const Coder& coder, std::size_t lost) {
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library owns what it registers.
  benchmark::RegisterBenchmark(name, measure, coder, lost)
      ->Arg(32 << 10)
      ->Arg(1 << 20)
      ->Arg(16 << 20);
}

}  // namespace
}  // namespace mendfs::bench

int main(int count, char** words) {
  using namespace mendfs::bench;
  add("isal_encode", isal_coder, 0);
  add("rs_encode", mendfs_coder("rs:12+4"), 0);
  add("lrc_encode", mendfs_coder("lrc:12+2+2"), 0);
  add("isal_decode", isal_coder, 4);
  add("rs_decode", mendfs_coder("rs:12+4"), 4);
  add("isal_repair", isal_coder, 1);
  add("lrc_repair", mendfs_coder("lrc:12+2+2"), 1);

  benchmark::AddCustomContext("isal_version", ISAL_VERSION_TEXT);
  benchmark::AddCustomContext("kernel", std::string(mendfs::codec::Kernel::best().name()));
  benchmark::Initialize(&count, words);
  benchmark::RunSpecifiedBenchmarks();
}

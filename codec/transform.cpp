#include "codec/transform.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "codec/kernels/dispatch.h"
#include "codec/kernels/multipliers.h"

namespace mendfs::codec {
namespace {

/// When the outputs take several passes, these take turns on tiles small enough that only the first
/// fetches the inputs from memory.
constexpr std::size_t kTileBytes = 8192;

/// An output that equals an input.
struct Copy {
  std::size_t output;
  std::size_t input;
};

/// The outputs of one pass, and the inputs that matter to any of them.
struct Batch {
  std::vector<std::size_t> outputs;
  std::vector<kernels::Term> terms;
};

std::optional<std::size_t> copied_input(std::span<const std::uint8_t> row) {
  const auto one = std::ranges::find(row, 1);
  if (one == row.end() || std::ranges::count(row, 0) != std::ssize(row) - 1) return std::nullopt;
  return one - row.begin();
}

}  // namespace

struct Transform::Prepared {
  std::size_t outputs;
  std::size_t inputs;
  std::vector<std::uint8_t> coefficients;
  Kernel kernel;
  std::vector<Copy> copies;
  std::vector<Batch> batches;

  [[nodiscard]] std::span<const std::uint8_t> row(std::size_t output) const {
    return std::span(coefficients).subspan(output * inputs, inputs);
  }

  void schedule(std::size_t output) {
    if (const auto input = copied_input(row(output))) {
      copies.push_back({output, *input});
      return;
    }
    if (batches.empty() || batches.back().outputs.size() == kernels::kPassOutputs) {
      batches.emplace_back();
    }
    batches.back().outputs.push_back(output);
  }

  void gather_terms(Batch& batch) const {
    for (std::uint32_t input = 0; input < inputs; ++input) {
      kernels::Term term{.input = input};
      std::ranges::transform(batch.outputs, term.coefficient,
                             [&](std::size_t output) { return row(output)[input]; });
      if (std::ranges::max(term.coefficient) != 0) batch.terms.push_back(term);
    }
  }
};

Transform::Transform(std::size_t outputs, std::size_t inputs,
                     std::vector<std::uint8_t> coefficients, Kernel kernel) {
  if (coefficients.size() != outputs * inputs) {
    throw std::invalid_argument("a transform needs one coefficient for each output and input");
  }
  Prepared prepared{outputs, inputs, std::move(coefficients), kernel};
  for (std::size_t output = 0; output < outputs; ++output) prepared.schedule(output);
  for (Batch& batch : prepared.batches) prepared.gather_terms(batch);
  prepared_ = std::make_shared<const Prepared>(std::move(prepared));
}

std::size_t Transform::inputs() const { return prepared_->inputs; }

std::size_t Transform::outputs() const { return prepared_->outputs; }

std::uint8_t Transform::coefficient(std::size_t output, std::size_t input) const {
  return prepared_->row(output)[input];
}

void Transform::apply(std::span<const std::uint8_t* const> in, std::span<std::uint8_t* const> out,
                      std::size_t length) const {
  const Prepared& prepared = *prepared_;
  if (in.size() != prepared.inputs || out.size() != prepared.outputs) {
    throw std::invalid_argument("a transform needs one buffer for each output and input");
  }
  const bool rereads = prepared.batches.size() + prepared.copies.size() > 1;
  const std::size_t tile = rereads ? kTileBytes : length;
  for (std::size_t begin = 0; begin < length; begin += tile) {
    const std::size_t end = std::min(length, begin + tile);
    for (const Batch& batch : prepared.batches) {
      kernels::Pass pass{.multipliers = kernels::kMultipliers.data(),
                         .terms = batch.terms.data(),
                         .term_count = batch.terms.size(),
                         .inputs = in.data(),
                         .output_count = batch.outputs.size(),
                         .begin = begin,
                         .end = end};
      std::ranges::transform(batch.outputs, pass.outputs,
                             [&](std::size_t output) { return out[output]; });
      prepared.kernel.implementation_->run(pass);
    }
    for (const Copy& copy : prepared.copies) {
      std::memcpy(out[copy.output] + begin, in[copy.input] + begin, end - begin);
    }
  }
}

}  // namespace mendfs::codec

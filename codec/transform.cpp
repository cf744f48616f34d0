#include "codec/transform.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <stdexcept>
#include <utility>

#include "codec/kernels/dispatch.h"
#include "codec/kernels/multipliers.h"

namespace mendfs::codec {
namespace {

/// When the outputs take several passes, these take turns on tiles small enough that only the first
/// fetches the inputs from memory.
constexpr std::size_t kTileBytes = 8192;

/// An output that equals a source. The sources are the inputs, and then the results of the links.
struct Copy {
  std::size_t output;
  std::size_t source;
};

/// One step of a chain.
struct Link {
  std::array<kernels::Term, 2> terms;
  /// Where the result goes, unless it is only a means to a later one.
  std::optional<std::size_t> output;
};

/// The outputs of one pass, and the inputs that matter to any of them.
struct Batch {
  std::vector<std::size_t> outputs;
  std::vector<kernels::Term> terms;
};

void copy_unless_same(std::uint8_t* to, const std::uint8_t* from, std::size_t length) {
  if (to != from) std::memcpy(to, from, length);
}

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
  std::vector<Link> links;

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

  /// Runs the kernel over bytes `begin` to `end`.
  void run(std::span<const kernels::Term> terms, const std::uint8_t* const* sources,
           std::span<std::uint8_t* const> results, std::size_t begin, std::size_t end) const {
    kernels::Pass pass{.multipliers = kernels::kMultipliers.data(),
                       .terms = terms.data(),
                       .term_count = terms.size(),
                       .inputs = sources,
                       .output_count = results.size(),
                       .begin = begin,
                       .end = end};
    std::ranges::copy(results, pass.outputs);
    kernel.implementation_->run(pass);
  }

  void run_batches(std::span<const std::uint8_t* const> in, std::span<std::uint8_t* const> out,
                   std::size_t length) const {
    const std::size_t tile = batches.size() + copies.size() > 1 ? kTileBytes : length;
    for (std::size_t begin = 0; begin < length; begin += tile) {
      const std::size_t end = std::min(length, begin + tile);
      for (const Batch& batch : batches) {
        std::array<std::uint8_t*, kernels::kPassOutputs> results{};
        std::ranges::transform(batch.outputs, results.begin(),
                               [&](std::size_t output) { return out[output]; });
        run(batch.terms, in.data(), std::span(results).first(batch.outputs.size()), begin, end);
      }
      for (const Copy& copy : copies) {
        copy_unless_same(out[copy.output] + begin, in[copy.source] + begin, end - begin);
      }
    }
  }

  void run_links(std::span<const std::uint8_t* const> in, std::span<std::uint8_t* const> out,
                 std::size_t length) const {
    const auto passing = std::ranges::count_if(links, [](const Link& l) { return !l.output; });
    std::vector<std::uint8_t> scratch(passing * kTileBytes);
    std::vector<const std::uint8_t*> sources;
    for (std::size_t begin = 0; begin < length; begin += kTileBytes) {
      const std::size_t size = std::min(kTileBytes, length - begin);
      sources.clear();
      for (const std::uint8_t* input : in) sources.push_back(input + begin);
      std::size_t scratch_used = 0;
      for (const Link& link : links) {
        std::uint8_t* const result =
            link.output ? out[*link.output] + begin : &scratch[kTileBytes * scratch_used++];
        run(link.terms, sources.data(), {&result, 1}, 0, size);
        sources.push_back(result);
      }
      for (const Copy& copy : copies) {
        copy_unless_same(out[copy.output] + begin, sources[copy.source], size);
      }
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

Transform::Transform(Prepared&& prepared)
    : prepared_(std::make_shared<const Prepared>(std::move(prepared))) {}

Transform Transform::of_chain(std::span<const std::size_t> outputs,
                              std::span<const std::size_t> inputs, std::span<const Xor> steps,
                              Kernel kernel) {
  Prepared prepared{outputs.size(), inputs.size(), {}, kernel};
  std::map<std::size_t, std::uint32_t> source_of;
  std::vector<std::vector<std::uint8_t>> rows;
  const auto add_source = [&](std::size_t name) -> std::vector<std::uint8_t>& {
    source_of[name] = static_cast<std::uint32_t>(rows.size());
    return rows.emplace_back(inputs.size());
  };
  for (std::size_t input = 0; input < inputs.size(); ++input) add_source(inputs[input])[input] = 1;
  for (const Xor& step : steps) {
    const std::uint32_t left = source_of.at(step.left);
    const std::uint32_t right = source_of.at(step.right);
    std::vector<std::uint8_t>& sum = add_source(step.result);
    std::ranges::transform(rows[left], rows[right], sum.begin(), std::bit_xor<std::uint8_t>{});
    prepared.links.push_back({{kernels::Term{left, {1}}, kernels::Term{right, {1}}}});
  }
  for (std::size_t output = 0; output < outputs.size(); ++output) {
    const std::size_t source = source_of.at(outputs[output]);
    std::ranges::copy(rows[source], std::back_inserter(prepared.coefficients));
    if (source < inputs.size() || prepared.links[source - inputs.size()].output) {
      prepared.copies.push_back({output, source});
    } else {
      prepared.links[source - inputs.size()].output = output;
    }
  }
  return Transform(std::move(prepared));
}

std::size_t Transform::inputs() const { return prepared_->inputs; }

std::size_t Transform::outputs() const { return prepared_->outputs; }

std::uint8_t Transform::coefficient(std::size_t output, std::size_t input) const {
  return prepared_->row(output)[input];
}

std::optional<std::size_t> Transform::repeated_input(std::size_t output) const {
  const auto copy = std::ranges::find(prepared_->copies, output, &Copy::output);
  if (copy == prepared_->copies.end() || copy->source >= prepared_->inputs) return std::nullopt;
  return copy->source;
}

void Transform::apply(std::span<const std::uint8_t* const> in, std::span<std::uint8_t* const> out,
                      std::size_t length) const {
  const Prepared& prepared = *prepared_;
  if (in.size() != prepared.inputs || out.size() != prepared.outputs) {
    throw std::invalid_argument("a transform needs one buffer for each output and input");
  }
  if (prepared.links.empty()) {
    prepared.run_batches(in, out, length);
  } else {
    prepared.run_links(in, out, length);
  }
}

}  // namespace mendfs::codec

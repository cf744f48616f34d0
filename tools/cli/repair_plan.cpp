#include "tools/cli/repair_plan.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/families/spec_reader.h"
#include "codec/planner.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using codec::IndexSet;
using codec::indices_of;

IndexSet shards_to_lose(std::string_view list, std::size_t n) {
  IndexSet lost;
  try {
    codec::SpecReader reader(list);
    lost = reader.index_list();
    reader.expect_end();
  } catch (const codec::LayoutError&) {
    lost.reset();
  }
  if (lost.any() && (lost >> n).none()) return lost;
  throw Error(
      EINVAL,
      fmt::format("--lose takes different shards from 0 to {}, and not '{:.40}'; try --lose {}",
                  n - 1, list, n > 5 ? "2,5" : "0"));
}

/// The group that holds all of `shards`, if one does.
Json group_holding(const codec::Layout& layout, const IndexSet& shards) {
  for (std::size_t group = 0; group < layout.groups().size(); ++group) {
    if ((shards & ~codec::set_of(layout.groups()[group])).none()) return group;
  }
  return {};
}

Json steps_of(const codec::Layout& layout, const codec::Plan& plan) {
  Json steps = Json::array();
  const auto add = [&](std::size_t shard, const std::vector<std::size_t>& from,
                       const std::vector<unsigned>& coefficients) {
    steps.push_back({{"shard", shard},
                     {"from", from},
                     {"coefficients", coefficients},
                     {"group", group_holding(layout, codec::set_of(from))}});
  };
  IndexSet chained;
  for (const codec::Xor& step : plan.chain) {
    add(step.result, {std::min(step.left, step.right), std::max(step.left, step.right)}, {1, 1});
    chained.set(step.result);
  }
  const std::vector<std::size_t> shards = indices_of(plan.yields.shards);
  for (std::size_t output = 0; output < shards.size(); ++output) {
    std::vector<std::size_t> from;
    std::vector<unsigned> coefficients;
    for (std::size_t input = 0; input < plan.reads.size(); ++input) {
      if (plan.transform.coefficient(output, input) == 0) continue;
      from.push_back(plan.reads[input]);
      coefficients.push_back(plan.transform.coefficient(output, input));
    }
    if (!chained[shards[output]]) add(shards[output], from, coefficients);
  }
  return steps;
}

std::string list_text(const Json& indices) {
  return codec::spell_index_list(codec::set_of(indices));
}

std::string step_text(const Json& step, const IndexSet& lost) {
  std::vector<std::string> options;
  for (std::size_t i = 0; i < step.at("from").size(); ++i) {
    const unsigned factor = step.at("coefficients").at(i);
    options.push_back(fmt::format("{}s{}", factor == 1 ? "" : fmt::format("{:#04x}*", factor),
                                  step.at("from").at(i).get<std::size_t>()));
  }
  const std::size_t shard = step.at("shard");
  return fmt::format("s{} = {}{}", shard,
                     options.empty() ? "0" : fmt::format("{}", fmt::join(options, " + ")),
                     lost[shard] ? "" : "  (not lost, but cheaper to compute than to read)");
}

}  // namespace

Json repair_plan_report(const codec::Layout& layout, std::string_view lose) {
  const IndexSet lost = shards_to_lose(lose, layout.n());
  const codec::Planner planner(layout);
  const codec::Selection derivable = planner.derivable(~lost);
  const auto plan = planner.plan({.shards = lost & derivable.shards}, ~lost);
  const std::optional<std::size_t> margin = planner.margin(~lost);
  const std::size_t k = layout.k();
  return {{"lost", indices_of(lost)},
          {"decodable", margin.has_value()},
          {"margin", margin ? Json(*margin) : Json()},
          {"reads", plan->reads},
          {"reed_solomon_reads", lost.count() <= layout.n() - k ? Json(k) : Json()},
          {"steps", steps_of(layout, *plan)},
          {"lost_shards_for_good", indices_of(lost & ~derivable.shards)},
          {"lost_symbols_for_good", indices_of(codec::first_indices(k) & ~derivable.symbols)}};
}

std::vector<std::string> repair_plan_text(const Json& report) {
  std::vector<std::string> lines;
  const auto add = [&](const std::string& text, std::string_view indent = "") {
    std::ranges::move(wrapped(text, indent), std::back_inserter(lines));
  };
  if (report.at("decodable") == true) {
    const std::size_t margin = report.at("margin");
    add(fmt::format("Losing {} is survived, {}.", list_text(report.at("lost")),
                    margin > 0 ? fmt::format("and so is the loss of any {} more", margin)
                               : "though one more loss may not be"));
  } else {
    add(fmt::format("Losing {} is NOT survived. Gone for good: shards {} and data symbols {}.",
                    list_text(report.at("lost")), list_text(report.at("lost_shards_for_good")),
                    list_text(report.at("lost_symbols_for_good"))));
  }
  if (report.at("steps").empty()) return lines;

  const Json& peer = report.at("reed_solomon_reads");
  add(fmt::format("The repair reads {}{}{}. A + is an XOR, and a * a product in GF(256):",
                  counted(report.at("reads").size(), "shard"),
                  report.at("reads").empty() ? "" : " (" + list_text(report.at("reads")) + ")",
                  peer.is_null() ? "" : ", where Reed-Solomon reads " + peer.dump()));
  const IndexSet lost = codec::set_of(report.at("lost"));
  for (const Json& step : report.at("steps")) add(step_text(step, lost), "  ");
  return lines;
}

}  // namespace mendfs::tools

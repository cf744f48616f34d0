#include "tools/cli/layout_report.h"

#include <nlohmann/json.hpp>

#include "codec/algebra/weight.h"
#include "codec/analysis/analysis.h"

namespace mendfs::tools {
namespace {

using codec::Interval;
using fs::Json;

/// For each shard, the data symbols that it depends on.
std::vector<codec::IndexSet> symbols_in_shards(const codec::Matrix& generator) {
  std::vector<codec::IndexSet> symbols;
  for (std::size_t shard = 0; shard < generator.columns(); ++shard) {
    symbols.push_back(codec::nonzero_places(generator.with_columns({shard}).cells()));
  }
  return symbols;
}

Json shard_roles(const codec::Matrix& generator) {
  const std::vector<codec::IndexSet> holders = codec::unit_columns(generator);
  codec::IndexSet coded;
  for (std::size_t symbol = 0; symbol < holders.size(); ++symbol) {
    coded[symbol] = holders[symbol].none();
  }

  Json shards = Json::array();
  for (const codec::IndexSet& used : symbols_in_shards(generator)) {
    const char* const role = used.none() ? "zero" : (used & coded).any() ? "mixed" : "parity";
    shards.push_back({{"role", role}, {"symbol", nullptr}});
  }
  for (std::size_t symbol = 0; symbol < holders.size(); ++symbol) {
    const char* role = "data";
    for (const std::size_t shard : codec::indices_of(holders[symbol])) {
      shards[shard] = {{"role", std::exchange(role, "copy")}, {"symbol", symbol}};
    }
  }
  return shards;
}

Json range_json(const std::optional<Interval>& range) {
  if (!range) return nullptr;
  return {{"at_least", range->lower},
          {"at_most", range->upper},
          {"mark", range->is_exact() ? "exact" : "bound"}};
}

template <class Number>
Json number_or_null(bool is_known, Number number) {
  return is_known ? Json(number) : Json();
}

void add_repair_figures(const codec::Analysis& figures, Json& report) {
  for (const std::optional<Interval>& shard : figures.localities) {
    report["locality"].push_back(shard ? Json(shard->upper) : Json());
  }
  for (const std::optional<Interval>& shard : figures.localities) {
    report["locality_ranges"].push_back(range_json(shard));
  }
  report["worst_locality"] = range_json(figures.locality);
  report["availability"] = Json::array();
  for (const auto& [size, sets] : figures.availability) {
    report["availability"].push_back({{"set_size", size}, {"sets", range_json(sets)}});
  }
}

Json survival_json(const std::vector<codec::Survival>& table) {
  Json rows = Json::array();
  for (const codec::Survival& entry : table) {
    rows.push_back({{"losses", rows.size()},
                    {"share", entry.share},
                    {"mark", entry.is_exact ? "exact" : "sampled"},
                    {"patterns", number_or_null(entry.patterns > 0, entry.patterns)},
                    {"survived", number_or_null(entry.patterns > 0, entry.decoded)}});
  }
  return rows;
}

Json recoverability_json(const codec::Recoverability& found) {
  using enum codec::Recoverability::Verdict;
  if (found.verdict == kNotApplicable) return nullptr;
  const bool is_sampled = found.verdict == kYesInSamples;
  return {{"verdict", found.verdict != kNo},
          {"mark", is_sampled ? "sampled" : "exact"},
          {"witness", found.verdict == kNo ? Json(codec::indices_of(found.witness)) : Json()},
          {"samples", number_or_null(is_sampled, found.samples)}};
}

const char* kind_name(codec::Standing::Kind kind) {
  if (kind == codec::Standing::kAttainable) return "attainable";
  return kind == codec::Standing::kCeiling ? "ceiling" : "structural_ceiling";
}

Json standing_json(const codec::Standing& bound, Interval distance, std::size_t k) {
  const bool on_distance = bound.quantity == codec::Limit::kDistance;
  const Interval achieved = on_distance ? distance : Interval{k, k};
  const auto short_of = [&](std::size_t own) { return bound.value - std::min(bound.value, own); };
  return {{"name", bound.name},
          {"kind", kind_name(bound.kind)},
          {"quantity", on_distance ? "distance" : "k"},
          {"value", bound.value},
          {"mark", bound.is_exact ? "exact" : "bound"},
          {"r", bound.r ? Json(*bound.r) : Json()},
          {"rho", bound.rho ? Json(*bound.rho) : Json()},
          {"short_by", range_json(Interval{short_of(achieved.upper), short_of(achieved.lower)})}};
}

}  // namespace

Json layout_outline(const codec::NamedCode& named) {
  const codec::Matrix& generator = named.code.generator;
  return {{"spec", named.spec},
          {"n", generator.columns()},
          {"k", generator.rows()},
          {"groups", named.code.groups},
          {"shards", shard_roles(generator)}};
}

Json layout_report(const codec::NamedCode& named) {
  const codec::Matrix& generator = named.code.generator;
  const std::size_t k = generator.rows();
  const codec::Analysis figures = codec::analyse(named.code);
  Json report = layout_outline(named);
  report["overhead"] = static_cast<double>(generator.columns()) / static_cast<double>(k);
  report["xor_only"] = figures.field_order == 2;
  report["distance"] = figures.distance.lower;
  report["distance_range"] = range_json(figures.distance);
  add_repair_figures(figures, report);
  report["survival"] = survival_json(figures.survival);
  report["maximally_recoverable"] = recoverability_json(figures.recoverability);
  for (const codec::Standing& bound : figures.standings) {
    report["bounds"].push_back(standing_json(bound, figures.distance, k));
  }
  for (std::size_t row = 0; row < k; ++row) {
    report["generator"].push_back(
        std::vector(generator.row(row).begin(), generator.row(row).end()));
  }
  return report;
}

}  // namespace mendfs::tools

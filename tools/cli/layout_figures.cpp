#include "tools/cli/layout_figures.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/families/spec_reader.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using fs::Json;

/// Rows of a name, a mark and a sentence, which wraps in its own column.
class FigureRows {
 public:
  void add(std::string_view name, const std::string& mark, const std::string& sentence) {
    const std::string head = fmt::format("  {:23}{:9}", name == last_name_ ? "" : name, mark);
    const std::size_t first = lines_.size();
    std::ranges::move(wrapped(sentence, std::string(head.size(), ' ')), std::back_inserter(lines_));
    lines_[first].replace(0, head.size(), head);
    last_name_ = name;
  }

  [[nodiscard]] const std::vector<std::string>& lines() const { return lines_; }

 private:
  std::vector<std::string> lines_;
  std::string last_name_;
};

/// "shard 3", "shards 0-5,7", or just how many if the list would be long.
std::string some_shards(const codec::IndexSet& shards, std::size_t n) {
  constexpr std::size_t kLongestList = 30;
  if (shards.count() == n) return "any shard";
  const std::string list = codec::spell_index_list(shards);
  if (shards.count() == 1) return "shard " + list;
  return list.size() <= kLongestList ? "any of shards " + list
                                     : fmt::format("any of {} shards", shards.count());
}

void add_distance_row(const Json& report, FigureRows& rows) {
  const Json& range = report.at("distance_range");
  const std::size_t least = range.at("at_least");
  const std::size_t most = range.at("at_most");
  rows.add("Distance", range.at("mark"),
           fmt::format("{}{}: {}", least, least == most ? "" : fmt::format(" to {}", most),
                       least == 1 ? "one lost disk can lose data"
                                  : "survives any " + counted(least - 1, "lost disk")));
}

void add_locality_rows(const Json& report, FigureRows& rows) {
  constexpr std::size_t kMostKinds = 4;
  const std::size_t n = report.at("n");
  std::map<std::size_t, codec::IndexSet> by_reads;
  codec::IndexSet beyond_repair;
  codec::IndexSet bounded;
  for (std::size_t shard = 0; shard < n; ++shard) {
    const Json& range = report.at("locality_ranges").at(shard);
    (range.is_null() ? beyond_repair : by_reads[range.at("at_most")]).set(shard);
    bounded[shard] = !range.is_null() && range.at("mark") == "bound";
  }
  // The cheapest kinds get a row each, and the rest share the dearest one's.
  while (by_reads.size() > kMostKinds) {
    const auto dearest = std::prev(by_reads.end());
    dearest->second |= std::prev(dearest)->second;
    bounded |= dearest->second;
    by_reads.erase(std::prev(dearest));
  }

  for (const auto& [reads, shards] : by_reads) {
    const bool is_bound = (shards & bounded).any();
    rows.add("Locality", is_bound ? "bound" : "exact",
             fmt::format("{}{} to repair {}", is_bound ? "at most " : "", counted(reads, "read"),
                         some_shards(shards, n)));
  }
  if (beyond_repair.any()) {
    rows.add("Locality", "exact", "nothing can repair " + some_shards(beyond_repair, n));
  }
  if (!by_reads.empty()) {
    rows.add("Locality", "",
             fmt::format("(Reed-Solomon of this size takes {})", counted(report.at("k"), "read")));
  }
}

void add_availability_rows(const Json& report, FigureRows& rows) {
  for (const Json& entry : report.at("availability")) {
    const Json& sets = entry.at("sets");
    const std::size_t count = sets.at("at_least");
    if (count == 1 && sets.at("mark") == "exact") {
      rows.add("Availability", "exact",
               fmt::format("1: some shard has no two ways to be repaired from {} or fewer others "
                           "with no disk in common",
                           entry.at("set_size").dump()));
      continue;
    }
    rows.add("Availability", sets.at("mark"),
             fmt::format("{}{} to repair any shard from {} or fewer others{}",
                         sets.at("mark") == "exact" ? "" : "at least ", counted(count, "way"),
                         entry.at("set_size").dump(), count > 1 ? ", with no disk in common" : ""));
  }
}

void add_recoverability_row(const Json& report, FigureRows& rows) {
  constexpr std::string_view kName = "Maximally recoverable";
  const Json& found = report.at("maximally_recoverable");
  if (found.is_null()) {
    rows.add(kName, "", "does not apply: it is defined for local groups that do not overlap");
  } else if (found.at("mark") == "sampled") {
    rows.add(kName, "sampled",
             fmt::format("perhaps: of the patterns that its groups allow, it survived all {} tried",
                         found.at("samples").dump()));
  } else if (found.at("verdict") == true) {
    rows.add(kName, "exact", "yes: no code of this size and these groups survives more");
  } else {
    constexpr std::size_t kLongestList = 60;
    const codec::IndexSet witness = codec::set_of(found.at("witness"));
    const std::string list = codec::spell_index_list(witness);
    rows.add(kName, "exact",
             fmt::format("no: losing {} is fatal; another code with such groups could survive it",
                         list.size() <= kLongestList
                             ? list
                             : fmt::format("a certain {} shards (see --json)", witness.count())));
  }
}

}  // namespace

std::vector<std::string> figures_text(const Json& report) {
  FigureRows rows;
  rows.add("Overhead", "exact",
           fmt::format("stores {:.2f} bytes for each byte of data",
                       report.at("overhead").get<double>()));
  add_distance_row(report, rows);
  add_locality_rows(report, rows);
  add_availability_rows(report, rows);
  rows.add("Arithmetic", "exact",
           report.at("xor_only") == true ? "runs on XOR alone"
                                         : "multiplies in GF(256), so not XOR alone");
  add_recoverability_row(report, rows);
  return rows.lines();
}

}  // namespace mendfs::tools

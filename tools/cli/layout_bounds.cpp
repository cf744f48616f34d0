#include "tools/cli/layout_bounds.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using fs::Json;

std::string bound_title(const Json& bound) {
  std::string title = bound.at("name");
  for (const char* parameter : {"r", "rho"}) {
    if (bound.at(parameter).is_null()) continue;
    title += fmt::format(", {} = {}", parameter, bound.at(parameter).dump());
  }
  return title;
}

std::string bound_claim(const Json& bound) {
  return fmt::format(
      fmt::runtime(bound.at("kind") == "attainable" ? "some code has {} = {}" : "{} is at most {}"),
      bound.at("quantity").get<std::string>(), bound.at("value").dump());
}

std::string bound_outcome(const Json& bound, const Json& report) {
  const std::size_t value = bound.at("value");
  const std::size_t achieved = report.at(bound.at("quantity").get<std::string>());
  const std::size_t least = bound.at("short_by").at("at_least");
  const std::size_t most = bound.at("short_by").at("at_most");
  if (achieved > value) return fmt::format("beats it by {}", achieved - value);
  if (most == 0) return "meets it";
  if (least == most) return fmt::format("is {} short", most);
  if (least == 0) return fmt::format("is at most {} short", most);
  return fmt::format("is {} to {} short", least, most);
}

std::string shortfall_sentence(const Json& bound, const Json& report) {
  const bool is_certain = bound.at("short_by").at("at_least") > 0;
  const Json& range = report.at("distance_range");
  std::string distance = range.at("at_least").dump();
  if (range.at("mark") != "exact") distance += " to " + range.at("at_most").dump();
  return fmt::format(
      "This layout {} {}: its groups leave room for a distance of up to {}, but the matrix that "
      "was built has {}.",
      is_certain ? "DOES NOT reach" : "is NOT PROVEN to reach", bound.at("name").get<std::string>(),
      bound.at("value").dump(), distance);
}

}  // namespace

std::vector<std::string> bounds_text(const Json& report) {
  std::vector<std::vector<std::string>> rows{{"BOUND", "MARK", "SAYS", "THIS LAYOUT"}};
  for (const Json& bound : report.at("bounds")) {
    rows.push_back(
        {bound_title(bound), bound.at("mark"), bound_claim(bound), bound_outcome(bound, report)});
  }
  std::vector<std::string> lines = table(rows, "llll");
  lines.emplace_back(
      "  Being short of a bound is no fault: local repair has a price, and not every bound can be "
      "met.");
  for (const Json& bound : report.at("bounds")) {
    if (bound.at("kind") == "structural_ceiling" && bound.at("quantity") == "distance" &&
        bound.at("short_by").at("at_most") > 0) {
      lines.emplace_back();
      std::ranges::move(wrapped(shortfall_sentence(bound, report)), std::back_inserter(lines));
    }
  }
  return lines;
}

}  // namespace mendfs::tools

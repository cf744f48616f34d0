#include "tools/cli/layout_survival.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using fs::Json;

constexpr std::size_t kMostSurvivalRows = 12;

/// The entries from `first` to `last` losses, which have one mark.
struct LossRun {
  std::size_t first;
  std::size_t last;
};

/// `share` is below 1, and so is the result. The nudge keeps a share such as 0.29, which a double
/// holds as a little less, from being rounded a whole step down.
std::string percent_rounded_down(double share, int decimals) {
  const double steps = 100 * std::pow(10, decimals);
  const double whole_steps = std::min(std::floor(share * steps + 1e-9), steps - 1);
  return fmt::format("{:.{}f}%", 100 * whole_steps / steps, decimals);
}

std::string share_text(const Json& entry) {
  const double share = entry.at("share");
  if (entry.at("mark") == "sampled") {
    if (share == 1) return "all or nearly all";
    return share < 0.001 ? "hardly any" : "about " + percent_rounded_down(share, 1);
  }
  if (share == 1) return "all";
  if (share > 0.9999) return "over 99.99%";
  return share < 0.0001 ? "under 0.01%" : percent_rounded_down(share, 2);
}

/// Joins the entries that read alike and then, if there are still too many, their neighbours.
std::vector<LossRun> loss_runs(const Json& entries) {
  std::vector<LossRun> alike;
  for (std::size_t losses = 0; losses < entries.size(); ++losses) {
    if (losses == 0 || share_text(entries[losses]) != share_text(entries[losses - 1])) {
      alike.push_back({losses, losses});
    }
    alike.back().last = losses;
  }

  const std::size_t stride = (alike.size() + kMostSurvivalRows - 1) / kMostSurvivalRows;
  std::vector<LossRun> runs;
  std::size_t joined = 0;
  for (const LossRun& run : alike) {
    const auto may_join = [&](const Json& before) {
      return before.at("share") != 1 && before.at("mark") == entries[run.first].at("mark");
    };
    if (!runs.empty() && joined < stride && may_join(entries[runs.back().first])) {
      runs.back().last = run.last;
      ++joined;
    } else {
      runs.push_back(run);
      joined = 1;
    }
  }
  return runs;
}

std::vector<std::string> loss_row(const Json& entries, const LossRun& run) {
  const Json& first = entries[run.first];
  const Json& last = entries[run.last];
  const bool is_single = run.first == run.last;
  std::string share = share_text(first);
  if (share != share_text(last)) share += " to " + share_text(last);
  std::string counts;
  if (!last.at("patterns").is_null() &&
      (is_single || first.at("survived") == last.at("survived"))) {
    counts = fmt::format("{} of {}{}", last.at("survived").dump(), last.at("patterns").dump(),
                         last.at("mark") == "sampled" ? " tried" : "");
  }
  return {is_single ? std::to_string(run.first) : fmt::format("{}-{}", run.first, run.last),
          first.at("mark"), share, counts};
}

}  // namespace

std::vector<std::string> survival_text(const Json& report) {
  const Json& entries = report.at("survival");
  std::vector<std::vector<std::string>> rows{{"LOST DISKS", "MARK", "PATTERNS SURVIVED"}};
  for (const LossRun& run : loss_runs(entries)) rows.push_back(loss_row(entries, run));
  const bool is_last = entries.size() == report.at("n");
  rows.push_back({fmt::format("{}{}", entries.size(), is_last ? "" : " or more"), "exact", "none"});
  return table(rows, "llll");
}

}  // namespace mendfs::tools

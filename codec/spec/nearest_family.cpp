#include "codec/spec/nearest_family.h"

#include <algorithm>
#include <array>
#include <utility>

#include "codec/families/registry.h"

namespace mendfs::codec {
namespace {

/// A name, and the family or whole spec that it means.
using KnownName = std::pair<std::string_view, std::string_view>;

constexpr auto kFamilyAliases = std::to_array<KnownName>({
    {"copies", "mirror"},
    {"replica", "mirror"},
    {"replication", "mirror"},
    {"raid1", "mirror:2"},
    {"raid10", "mirror:2"},
    {"raid5", "rs:4+1"},
    {"raid6", "rs:4+2"},
    {"raidz", "rs:4+1"},
    {"raidz1", "rs:4+1"},
    {"raidz2", "rs:4+2"},
    {"raidz3", "rs:5+3"},
    {"reed-solomon", "rs"},
    {"cauchy", "rs"},
    {"erasure", "rs"},
    {"ec", "rs"},
    {"mds", "rs"},
    {"azure", "lrc:12+2+2"},
    {"gs", "garcia-stichtenoth"},
    {"tower", "garcia-stichtenoth"},
    {"repair-graph", "graph"},
    {"tb", "tamo-barg"},
    {"bt", "tamo-barg"},
    {"barg-tamo", "tamo-barg"},
    {"kuijper-napp", "simplex"},
    {"zy", "zeh-yaakobi"},
    {"facebook", "xorbas"},
    {"dksy", "ledc"},
});

std::vector<KnownName> known_names() {
  std::vector<KnownName> names;
  for (const Family& family : families()) names.emplace_back(family.name, family.name);
  names.insert(names.end(), kFamilyAliases.begin(), kFamilyAliases.end());
  return names;
}

std::string without_punctuation(std::string_view name) {
  std::string bare(name);
  std::erase_if(bare, [](char c) { return c == '-' || c == '_' || c == ':'; });
  return bare;
}

/// The fewest insertions, deletions, changes and swaps of neighbours that turn `a` into `b`.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost;
  for (std::size_t i = 0; i <= a.size(); ++i) cost.push_back(index_range(i, b.size() + 1));
  for (std::size_t i = 1; i <= a.size(); ++i) {
    for (std::size_t j = 1; j <= b.size(); ++j) {
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

/// The known names that are closest to `typed`. One slip in three letters is allowed, and three
/// letters or more from the start of a name count as one.
std::vector<KnownName> closest_names(std::string_view typed) {
  const std::string name = without_punctuation(typed);
  std::size_t least = (name.size() + 1) / 3;
  std::vector<KnownName> closest;
  for (const KnownName& known : known_names()) {
    const std::string other = without_punctuation(known.first);
    const bool is_start = name.size() >= 3 && other.starts_with(name);
    const std::size_t slips = std::min(edit_distance(name, other), is_start ? 1 : SIZE_MAX);
    if (slips < least) closest.clear();
    if (slips <= least) closest.push_back(known);
    least = std::min(least, slips);
  }
  return closest;
}

/// How much of `text` is meant for a name, even if no colon follows.
std::size_t name_length(std::string_view text) {
  constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz-_";
  std::size_t known_length = 0;
  for (const KnownName& known : known_names()) {
    if (without_punctuation(text) == without_punctuation(known.first)) return text.size();
    if (text.starts_with(known.first)) known_length = std::max(known_length, known.first.size());
  }
  const std::size_t letters = std::min(text.find_first_not_of(kLetters), text.size());
  const std::size_t mark = text.find_first_of(":=@+,");
  if (letters > 0 && mark != std::string_view::npos && text[mark] == ':') return mark;
  // Letters before '=' end in a key.
  return letters == mark && text[mark] == '=' ? known_length : std::max(known_length, letters);
}

}  // namespace

FamilyGuess guess_family(std::string_view text) {
  constexpr std::size_t kLongestName = 32;
  const std::size_t length = name_length(text);
  const std::size_t start = std::min(text.find_first_not_of(":=,;/(", length), text.size());
  FamilyGuess guess{.arguments = std::string(text.substr(start))};
  for (const auto& [name, meaning] :
       closest_names(text.substr(0, std::min(length, kLongestName)))) {
    const auto family =
        std::ranges::find(families(), meaning.substr(0, meaning.find(':')), &Family::name);
    if (family == families().end() || std::ranges::count(guess.families, &*family) > 0) continue;
    if (guess.families.empty() && meaning != family->name) guess.implied = meaning;
    guess.families.push_back(&*family);
  }
  return guess;
}

}  // namespace mendfs::codec

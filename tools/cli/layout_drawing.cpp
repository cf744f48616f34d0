#include "tools/cli/layout_drawing.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/index_set.h"
#include "tools/cli/report_text.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using fs::Json;
using ShardList = std::vector<std::size_t>;

constexpr std::size_t kDrawingColumns = 100;
/// Up to this many groups get a line each.
constexpr std::size_t kMostStackedGroups = 8;
/// In a layout of more shards than this, a run of like shards is drawn by its ends.
constexpr std::size_t kMostSpeltShards = 32;

struct RoleSign {
  std::string_view role;
  char letter;
  std::string_view meaning;
};

constexpr std::array<RoleSign, 5> kRoleSigns{{
    {"data", 'D', "data, stored as it is"},
    {"copy", 'C', "a copy of data"},
    {"parity", 'P', "parity"},
    {"mixed", 'M', "a mix with data that no shard stores as it is"},
    {"zero", 'Z', "always zero"},
}};

/// What stands before and after a shard's number.
struct Glyph {
  char letter;
  std::string_view mark;

  bool operator==(const Glyph&) const = default;
};

std::vector<Glyph> glyphs_of(const Json& outline) {
  std::vector<Glyph> glyphs;
  for (const Json& shard : outline.at("shards")) {
    const std::string role = shard.at("role");
    glyphs.push_back({std::ranges::find(kRoleSigns, role, &RoleSign::role)->letter});
  }
  if (outline.contains("repair")) {
    for (const std::size_t shard : outline.at("repair").at("reads")) glyphs[shard].mark = "*";
    for (const std::size_t shard : outline.at("repair").at("lost")) glyphs[shard].mark = "!";
  }
  return glyphs;
}

std::string spell_shards(const ShardList& shards, const std::vector<Glyph>& glyphs) {
  const auto spell = [&](std::size_t shard) {
    return fmt::format("{}{}{}", glyphs[shard].letter, shard, glyphs[shard].mark);
  };
  std::vector<std::string> words;
  for (std::size_t first = 0; first < shards.size(); ++first) {
    std::size_t last = first;
    while (last + 1 < shards.size() && shards[last + 1] == shards[last] + 1 &&
           glyphs[shards[last + 1]] == glyphs[shards[first]]) {
      ++last;
    }
    words.push_back(spell(shards[first]));
    if (glyphs.size() > kMostSpeltShards && last >= first + 2) {
      words.back() += ".." + spell(shards[last]);
      first = last;
    }
  }
  return fmt::format("{}", fmt::join(words, " "));
}

/// Sets the boxes side by side if they are many, and wraps one that is too wide by itself.
std::vector<std::string> arrange_boxes(const std::vector<std::string>& boxes) {
  std::size_t width = 1;
  for (const std::string& box : boxes) width = std::max(width, box.size() + 2);
  const std::size_t abreast = boxes.size() > kMostStackedGroups ? kDrawingColumns / width : 1;
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < boxes.size(); ++i) {
    if (abreast <= 1 || i % abreast == 0) {
      std::ranges::move(wrapped(boxes[i], "  "), std::back_inserter(lines));
    } else {
      lines.back().resize(i % abreast * width + 2, ' ');
      lines.back() += boxes[i];
    }
  }
  return lines;
}

std::string legend_of(const Json& outline, const std::vector<Glyph>& glyphs, bool overlaps) {
  std::vector<std::string> entries;
  for (const RoleSign& sign : kRoleSigns) {
    if (std::ranges::count(glyphs, sign.letter, &Glyph::letter) == 0) continue;
    entries.push_back(fmt::format("{} = {}", sign.letter, sign.meaning));
  }
  if (outline.contains("repair")) entries.emplace_back("! = lost; * = read");
  if (!outline.at("groups").empty()) entries.emplace_back("[ ] = a local group");
  if (overlaps) entries.emplace_back("a shard is drawn in each of its groups");
  return fmt::format("{}", fmt::join(entries, "; "));
}

}  // namespace

std::vector<std::string> layout_drawing(const Json& outline) {
  const std::vector<Glyph> glyphs = glyphs_of(outline);
  const std::vector<ShardList> groups = outline.at("groups");
  std::vector<std::string> boxes;
  codec::IndexSet drawn;
  std::size_t appearances = 0;
  for (const ShardList& group : groups) {
    if (appearances + group.size() > codec::kMaxShards) break;
    appearances += group.size();
    drawn |= codec::set_of(group);
    boxes.push_back(fmt::format("{:{}} [{}]", groups_text({{"groups", {boxes.size()}}}),
                                groups.size() > 26 ? 2 : 1, spell_shards(group, glyphs)));
  }

  std::vector<std::string> lines = arrange_boxes(boxes);
  const auto add = [&](const std::string& text) {
    std::ranges::move(wrapped(text, "  "), std::back_inserter(lines));
  };
  const bool is_cut = boxes.size() < groups.size();
  if (is_cut) {
    add(fmt::format("and {} (see --json)", counted(groups.size() - boxes.size(), "more group")));
  }
  if (const ShardList rest = codec::indices_of(codec::first_indices(glyphs.size()) & ~drawn);
      !rest.empty()) {
    const char* heading = is_cut ? "other shards: " : "in no group: ";
    add((groups.empty() ? "" : heading) + spell_shards(rest, glyphs));
  }
  lines.emplace_back();
  add(legend_of(outline, glyphs, appearances > drawn.count()));
  return lines;
}

}  // namespace mendfs::tools

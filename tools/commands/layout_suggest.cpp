#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "codec/advice/suggest.h"
#include "tools/cli/client.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

struct MeritNames {
  const char* key;
  const char* words;
};

MeritNames names_of(codec::Merit merit) {
  constexpr std::array kNames{MeritNames{"recommended", "recommended"},
                              MeritNames{"least_space", "least space"},
                              MeritNames{"least_space_local", "least space with local repair"},
                              MeritNames{"cheapest_repair", "cheapest repair"},
                              MeritNames{"one_more_loss", "one more loss"}};
  return kNames.at(static_cast<std::size_t>(merit));
}

template <typename Number>
Number number_in(std::string_view option, std::string_view text, Number least, Number most,
                 std::string_view example) {
  Number value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc{} && end == text.end() && value >= least && value <= most) return value;
  throw Error(EINVAL,
              fmt::format("{0} takes a number from {1} to {2}, and not '{3:.40}'; try {0} {4}",
                          option, least, most, text, example));
}

codec::Wishes wishes_of(const LayoutSuggestArguments& arguments) {
  codec::Wishes wishes{
      number_in<std::size_t>("--disks", arguments.disks, 1, codec::kMaxShards, "12")};
  if (arguments.survive) {
    wishes.survive =
        number_in<std::size_t>("--survive", *arguments.survive, 1, codec::kMaxShards - 1, "2");
  }
  if (arguments.max_overhead) {
    wishes.max_overhead =
        number_in<double>("--max-overhead", *arguments.max_overhead, 1, codec::kMaxShards, "1.5");
  }
  return wishes;
}

Json rating_report(const codec::Rating& rating, std::size_t disks) {
  const codec::Layout& layout = rating.layout;
  return {{"spec", layout.spec()},
          {"n", layout.n()},
          {"k", layout.k()},
          {"overhead", layout.overhead()},
          {"survives", layout.distance() - 1},
          {"spare_disks", disks - layout.n()},
          {"repair_reads", rating.reads.mean},
          {"most_repair_reads", rating.reads.most},
          {"repair_hours", rating.repair_hours},
          {"yearly_loss", rating.yearly_loss}};
}

std::vector<std::string> rating_row(const codec::Rating& rating, std::string_view indent,
                                    std::string note) {
  const codec::Layout& layout = rating.layout;
  return {fmt::format("{}{}", indent, layout.spec()),
          std::to_string(layout.n()),
          fmt::format("{:.2f}x", layout.overhead()),
          std::to_string(layout.distance() - 1),
          fmt::format("{:.1f}", rating.reads.mean),
          fmt::format("{:.0e}", rating.yearly_loss),
          std::move(note)};
}

/// Where Reed-Solomon stands against the recommendation.
std::string verdict_on(const codec::Suggestion& recommended) {
  const codec::Rating& own = recommended.rating;
  if (!recommended.reed_solomon) {
    return fmt::format(
        "{} the better choice here: local parities would cost too much of the space.",
        own.layout.k() == 1 ? "Plain copies are" : "Reed-Solomon is");
  }
  const codec::Rating& peer = *recommended.reed_solomon;
  return fmt::format(
      "A repair under {} reads {:.1f} disks, where Reed-Solomon reads {}. But in the same space {} "
      "survives {} more{}. It is the better choice if safety matters more than the load of repairs "
      "and of reads while a disk is missing.",
      own.layout.spec(), own.reads.mean, peer.reads.most, peer.layout.spec(),
      peer.layout.distance() - own.layout.distance(),
      peer.yearly_loss < own.yearly_loss ? ", and is less likely to lose data" : "");
}

std::string model_text(const codec::FailureModel& model) {
  return fmt::format(
      "READS is the disks read to repair one, on average. LOSS/YEAR is the chance of losing data "
      "if "
      "{:g}% of disks fail each year, independently; each holds {:g} TB; a rebuild writes at most "
      "{:g} MB/s and reads at most {:g} MB/s in all; and it waits {:g} hours for a new disk unless "
      "the pool has more disks than shards. Real disks fail together, so use it only to compare.",
      100 * model.failures_per_disk_year, model.disk_bytes / 1e12,
      model.write_bytes_per_second / 1e6, model.read_bytes_per_second / 1e6,
      model.hours_to_replace);
}

void print_suggestions(const std::vector<codec::Suggestion>& suggestions,
                       const codec::FailureModel& model) {
  std::vector<std::vector<std::string>> rows = {
      {"LAYOUT", "SHARDS", "SPACE", "SURVIVES", "READS", "LOSS/YEAR", "WHY"}};
  for (const auto& [merits, rating, reed_solomon] : suggestions) {
    std::vector<const char*> words;
    for (const codec::Merit merit : merits) words.push_back(names_of(merit).words);
    rows.push_back(rating_row(rating, "", fmt::format("{}", fmt::join(words, "; "))));
    const auto is_listed = [&, &peer = reed_solomon](const codec::Suggestion& other) {
      return other.rating.layout.spec() == peer->layout.spec();
    };
    if (reed_solomon && std::ranges::none_of(suggestions, is_listed)) {
      rows.push_back(rating_row(*reed_solomon, "  ", "(Reed-Solomon in that space)"));
    }
  }
  std::ranges::for_each(table(rows, "lrrrrrl"), say);
  for (const std::string& paragraph : {verdict_on(suggestions.front()), model_text(model)}) {
    say("");
    std::ranges::for_each(wrapped(paragraph), say);
  }
  say("");
  say("Next: mendfs create VOLUME DISK... --layout " + suggestions.front().rating.layout.spec());
}

Json suggestions_report(const std::vector<codec::Suggestion>& suggestions,
                        const codec::FailureModel& model, std::size_t disks) {
  Json layouts = Json::array();
  for (const auto& [merits, rating, reed_solomon] : suggestions) {
    Json layout = rating_report(rating, disks);
    for (const codec::Merit merit : merits) layout["merits"].push_back(names_of(merit).key);
    layout["reed_solomon"] = reed_solomon ? rating_report(*reed_solomon, disks) : Json();
    layouts.push_back(std::move(layout));
  }
  return {{"disks", disks},
          {"recommended", suggestions.front().rating.layout.spec()},
          {"verdict", verdict_on(suggestions.front())},
          {"layouts", std::move(layouts)},
          {"model",
           {{"failures_per_disk_year", model.failures_per_disk_year},
            {"disk_bytes", model.disk_bytes},
            {"write_bytes_per_second", model.write_bytes_per_second},
            {"read_bytes_per_second", model.read_bytes_per_second},
            {"hours_to_replace", model.hours_to_replace}}}};
}

}  // namespace

int run(const LayoutSuggestArguments& arguments) {
  const codec::Wishes wishes = wishes_of(arguments);
  const codec::FailureModel model;
  const std::vector<codec::Suggestion> suggestions = codec::suggest(wishes, model);
  const std::size_t survived = suggestions.front().rating.layout.distance() - 1;
  if (!wishes.survive && survived < codec::usual_losses(wishes.disks)) {
    warn(fmt::format(
        "within that overhead only {} can be survived, where a pool this large should survive {}",
        counted(survived, "lost disk"), codec::usual_losses(wishes.disks)));
  }
  if (arguments.json) {
    print_json(suggestions_report(suggestions, model, wishes.disks));
  } else {
    print_suggestions(suggestions, model);
  }
  return 0;
}

}  // namespace mendfs::tools

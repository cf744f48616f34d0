#include "codec/families/spec_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "codec/families/characters.h"

namespace mendfs::codec {
namespace {

/// Room to list every symbol of the widest layout one by one, several times over.
constexpr std::size_t kMaxSpecBytes = 4096;
constexpr std::size_t kMaxQuotedBytes = 48;

std::string quote(std::string_view text) {
  std::string shown(text.substr(0, kMaxQuotedBytes));
  std::ranges::replace_if(shown, [](char c) { return c < ' ' || c > '~'; }, '?');
  return fmt::format("'{}{}'", shown, text.size() > kMaxQuotedBytes ? "..." : "");
}

}  // namespace

SpecRefusal::SpecRefusal(std::string quoted, std::string why, std::string_view example)
    : LayoutError(fmt::format("bad layout {}: {}; try {}", quoted, why, example)),
      quoted_spec(std::move(quoted)),
      reason(std::move(why)) {}

SpecReader::SpecReader(std::string_view spec) {
  for (const char c : spec.substr(0, kMaxSpecBytes)) {
    if (!is_space(c)) text_ += to_lower(c);
  }
  if (spec.size() > kMaxSpecBytes) refuse(fmt::format("it is over {} bytes long", kMaxSpecBytes));
}

bool SpecReader::at_number() const { return is_digit(peek()); }

bool SpecReader::accept(char symbol) {
  if (peek() != symbol) return false;
  ++at_;
  return true;
}

void SpecReader::expect(char symbol) {
  if (!accept(symbol)) refuse_expecting(fmt::format("'{}'", symbol));
}

void SpecReader::expect_end() const {
  if (!at_end()) refuse_expecting("nothing more");
}

std::string SpecReader::word() {
  std::string letters;
  while (is_lower(peek()) || peek() == '-') letters += text_[at_++];
  return letters;
}

std::size_t SpecReader::number(std::string_view what) {
  if (!at_number()) refuse_expecting(what);
  std::size_t value = 0;
  while (at_number()) {
    value = 10 * value + (text_[at_++] - '0');
    if (value > kMaxShards) {
      refuse(fmt::format("{} is too large, as the limit is {} shards", what, kMaxShards));
    }
  }
  return value;
}

std::size_t SpecReader::range_end(std::size_t first) {
  const std::size_t last = accept('-') ? number("the end of a range") : first;
  if (last < first) refuse(fmt::format("the range {}-{} runs backwards", first, last));
  return last;
}

IndexSet SpecReader::index_list() {
  IndexSet set;
  do {
    const std::size_t first = number("a symbol's number");
    const std::size_t last = range_end(first);
    if (last >= kMaxShards) refuse(fmt::format("symbols are numbered below {}", kMaxShards));
    for (std::size_t index = first; index <= last; ++index) {
      if (set[index]) refuse(fmt::format("symbol {} appears twice in one list", index));
      set.set(index);
    }
  } while (accept(','));
  return set;
}

void SpecReader::limit_shards(std::size_t n) const {
  if (n > kMaxShards) refuse(fmt::format("it has {} shards, and the limit is {}", n, kMaxShards));
}

void SpecReader::refuse(std::string_view reason) const {
  throw SpecRefusal(quote(text_), std::string(reason), "");
}

void SpecReader::refuse_form(std::string_view reason) const {
  throw MalformedSpec(quote(text_), std::string(reason), "");
}

void SpecReader::refuse_expecting(std::string_view what) const {
  const std::string_view rest = std::string_view(text_).substr(at_);
  refuse_form(fmt::format("expected {} at {}", what, rest.empty() ? "the end" : quote(rest)));
}

std::string spell_index_list(const IndexSet& set) {
  std::string text;
  for (const std::size_t first : indices_of(set & ~(set << 1))) {
    std::size_t last = first;
    while (last + 1 < set.size() && set[last + 1]) ++last;
    text += fmt::format("{}{}", text.empty() ? "" : ",", first);
    if (last > first) text += fmt::format("-{}", last);
  }
  return text;
}

}  // namespace mendfs::codec

#pragma once

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "codec/spec/spec.h"

// What must hold for any bytes at all that are given as a spec. The fuzzer and the seeded test
// share it. An exception other than LayoutError is let through, which fails both.

namespace mendfs::codec::test {

/// The specs that a refusal ends in.
inline std::vector<std::string> suggestions_in(std::string_view message) {
  std::vector<std::string> specs;
  std::string_view separator = "; try ";
  for (std::size_t at = message.rfind(separator); at != std::string_view::npos;) {
    message.remove_prefix(at + separator.size());
    separator = " or ";
    at = message.find(separator);
    specs.emplace_back(message.substr(0, at));
  }
  return specs;
}

inline bool is_short_and_printable(std::string_view message) {
  return message.size() < 600 &&
         std::ranges::all_of(message, [](char c) { return c >= ' ' && c <= '~'; });
}

/// Throws LayoutError unless `named` makes a valid Layout.
inline std::string fault_in_code(const NamedCode& named) {
  const Layout layout = named.layout();
  for (const Limit& limit : named.code.limits) {
    const std::size_t value = limit.quantity == Limit::kDistance ? layout.distance() : layout.k();
    if (value > limit.at_most) return "it beats the bound " + limit.name;
  }
  const std::vector<Element>& word = named.code.light_word;
  if (word.empty()) return "";
  if (word.size() != layout.n()) return "its light word has the wrong length";
  if (word.size() - std::ranges::count(word, 0) < layout.distance()) {
    return "its light word is lighter than its distance";
  }
  Matrix extended = named.code.generator;
  std::ranges::copy(word, extended.append_row().begin());
  return extended.rank() == layout.k() ? "" : "its light word is not in the code";
}

inline std::string fault_in_acceptance(std::string_view spec, const NamedCode& named) {
  if (canonical_spec(spec) != named.spec) return "canonical_spec() spells it differently";
  const NamedCode again = construct(named.spec);
  if (again.spec != named.spec) return "its canonical spelling is not stable";
  if (again.code.generator.cells() != named.code.generator.cells() ||
      again.code.groups != named.code.groups || again.code.distance != named.code.distance) {
    return "its canonical spelling builds another code";
  }
  return fault_in_code(named);
}

inline std::string fault_in_refusal(std::string_view spec, const std::string& message) {
  if (canonical_spec(spec)) return "it is accepted but does not build: " + message;
  if (!is_short_and_printable(message)) return "the message is long or unprintable";
  const std::vector<std::string> suggestions = suggestions_in(message);
  if (suggestions.empty() || suggestions.size() > 3) return "not 1 to 3 suggestions: " + message;
  for (const std::string& suggestion : suggestions) {
    // The same few are suggested again and again, and some take long to build.
    static std::set<std::string> checked;
    if (checked.contains(suggestion)) continue;
    const NamedCode named = construct(suggestion);
    if (named.spec != suggestion) return suggestion + " is suggested but not canonical";
    if (const std::string fault = fault_in_code(named); !fault.empty()) {
      return std::string(suggestion).append(" is suggested but ").append(fault);
    }
    checked.insert(suggestion);
  }
  return "";
}

/// The first invariant that `spec` breaks, or nothing.
inline std::string fault_in_spec(std::string_view spec) {
  std::optional<NamedCode> named;
  try {
    named = construct(spec);
  } catch (const LayoutError& error) {
    return fault_in_refusal(spec, error.what());
  }
  return fault_in_acceptance(spec, *named);
}

}  // namespace mendfs::codec::test

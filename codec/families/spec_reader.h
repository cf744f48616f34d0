#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "codec/index_set.h"
#include "codec/layout.h"

namespace mendfs::codec {

/// Why a spec was refused. Its message is "bad layout SPEC: REASON; try EXAMPLE".
class SpecRefusal : public LayoutError {
 public:
  SpecRefusal(std::string quoted, std::string why, std::string_view example);

  /// The start of the spec, printable and in quotes.
  std::string quoted_spec;
  std::string reason;
};

/// One that could not be read at all, whatever its numbers.
class MalformedSpec : public SpecRefusal {
 public:
  using SpecRefusal::SpecRefusal;
};

/// Reads a spec from left to right, ignoring case and spaces. Whatever does not fit is refused with
/// a SpecRefusal that is short and printable, whatever the input was.
class SpecReader {
 public:
  /// Its refusals have no example: construct() puts in the nearest specs afterwards.
  explicit SpecReader(std::string_view spec);

  [[nodiscard]] bool at_end() const { return at_ == text_.size(); }
  [[nodiscard]] bool at_number() const;

  /// Steps over `symbol` if it comes next.
  [[nodiscard]] bool accept(char symbol);
  void expect(char symbol);
  void expect_end() const;

  /// A run of letters and hyphens, which may be empty.
  [[nodiscard]] std::string word();

  /// A number of at most kMaxShards. A refusal calls it `what`.
  [[nodiscard]] std::size_t number(std::string_view what);

  /// After reading `first`: the end of its range if '-' follows, and otherwise `first`.
  [[nodiscard]] std::size_t range_end(std::size_t first);

  /// A list of distinct indices and ranges, such as "0,2,4-6".
  [[nodiscard]] IndexSet index_list();

  /// Refuses a code of more than kMaxShards.
  void limit_shards(std::size_t n) const;

  [[noreturn]] void refuse(std::string_view reason) const;
  [[noreturn]] void refuse_form(std::string_view reason) const;

 private:
  [[nodiscard]] char peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  [[noreturn]] void refuse_expecting(std::string_view what) const;

  std::string text_;
  std::size_t at_ = 0;
};

/// The canonical spelling of a list that SpecReader::index_list() reads.
[[nodiscard]] std::string spell_index_list(const IndexSet& set);

}  // namespace mendfs::codec

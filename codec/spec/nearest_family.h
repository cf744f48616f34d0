#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "codec/families/family.h"

namespace mendfs::codec {

/// What the author of a spec may have meant by its start.
struct FamilyGuess {
  /// Those of its name, of a well-known alias, or of the closest spelling. Empty if it has no name
  /// or one like none of these.
  std::vector<const Family*> families;
  /// The spec that the name stands for by itself, as "raid6" does for "rs:4+2". Often empty.
  std::string_view implied;
  /// All that follows the name.
  std::string arguments;
};

/// `text` comes from tidy_spec().
[[nodiscard]] FamilyGuess guess_family(std::string_view text);

}  // namespace mendfs::codec

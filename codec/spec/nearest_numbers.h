#pragma once

#include <functional>

#include "codec/spec/spec_text.h"

// Ways to rewrite the arguments of a spec, knowing nothing of what they mean.

namespace mendfs::codec {

/// Calls `works` on a bounded number of variations, and stops at the first kind of which any does:
/// one number changed, as little as will do for each; two changed a little; all scaled down.
void vary_numbers(const NumberedText& text, const std::function<bool(const NumberedText&)>& works);

/// `model` with the numbers of `given`: by key if they have any key in common, and otherwise in
/// order. It keeps its own where `given` has none.
[[nodiscard]] NumberedText with_numbers_of(NumberedText model, const NumberedText& given);

/// Renumbers the lists that follow each '@' so that together they run from 0 without a gap.
[[nodiscard]] NumberedText with_gaps_closed(NumberedText text);

}  // namespace mendfs::codec

#pragma once

#include <cstddef>
#include <span>

#include "codec/analysis/information_set.h"
#include "codec/layout.h"

namespace mendfs::codec {

/// Looks for the light words of the code that the independent rows of `generator` span. None weighs
/// less than `known`, and light ones are likely to lie within few of the `groups`.
///
/// Returns a weight below which every minimal word has been offered. If that exceeds the last
/// `wanted.heaviest`, as it does by one at most, the search was complete.
[[nodiscard]] std::size_t search_words(const Matrix& generator,
                                       std::span<const Layout::Group> groups, std::size_t known,
                                       WantedWords wanted, Budget& budget);

}  // namespace mendfs::codec

#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "codec/algebra/matrix.h"
#include "codec/index_set.h"

namespace mendfs::codec {

/// The places where `word` is not zero.
[[nodiscard]] IndexSet nonzero_places(std::span<const Element> word);

/// The number of places where `word` is not zero.
[[nodiscard]] std::size_t weight_of(std::span<const Element> word);

/// The first row of least weight. `matrix` must have a row.
[[nodiscard]] std::span<const Element> lightest_row(const Matrix& matrix);

/// For each row, the columns that are 1 there and zero elsewhere. Of a generator, these are the
/// shards that hold each symbol verbatim.
[[nodiscard]] std::vector<IndexSet> unit_columns(const Matrix& matrix);

}  // namespace mendfs::codec

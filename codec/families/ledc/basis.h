#pragma once

#include "codec/families/ledc/structure.h"

namespace mendfs::codec::ledc {

/// Changes which words stand for the symbols, to make them cheaper to read. The set of words stays
/// as it is, in the whole code and in each group, and so does every verbatim symbol.
///
/// Private symbols all become verbatim. Each other symbol gets a shard in its smallest group that
/// is free of all symbols that are in every one of its groups.
void simplify_basis(const Structure& structure, Matrix& generator);

/// The symbols that some shard holds as they are.
[[nodiscard]] IndexSet verbatim_symbols(const Matrix& generator);

}  // namespace mendfs::codec::ledc

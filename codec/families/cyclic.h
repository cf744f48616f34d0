#pragma once

#include <cstddef>

#include "codec/algebra/root_of_unity.h"
#include "codec/families/family.h"

namespace mendfs::codec {

/// Parity checks of the cyclic code whose words, read as polynomials, vanish at alpha^z for each z
/// in `zeros`. Being over alpha's base field, they also vanish at the conjugates.
[[nodiscard]] Matrix cyclic_checks(const RootOfUnity& alpha, const IndexSet& zeros);

/// The bound of Bose, Ray-Chaudhuri and Hocquenghem: one more than the longest run of zeros, in any
/// steps coprime to n. Some exponent below n must not be a zero.
[[nodiscard]] std::size_t bch_bound(const IndexSet& zeros, std::size_t n);

/// That code in systematic form, with the groups that its zeros imply. Its dimension, which is n
/// less the zeros and their conjugates, must be positive.
[[nodiscard]] Code cyclic_code(const RootOfUnity& alpha, const IndexSet& zeros);

/// The multiples of `size` below n. As zeros, they make shards congruent modulo n / size sum to
/// zero.
[[nodiscard]] IndexSet multiples_below(std::size_t size, std::size_t n);

/// "n=N", with any of "k=K", "r=LIST", "zeros=LIST" and "q=Q".
[[nodiscard]] Family cyclic_family();

}  // namespace mendfs::codec

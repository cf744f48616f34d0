#pragma once

#include <cstddef>

#include "codec/families/family.h"

// Zeh and Yaakobi's codes over small fields, by the numbers of their constructions.

namespace mendfs::codec {

/// Construction 7: binary and cyclic, of length 2^m + 1 for an m of 5 or 7, with groups of three
/// and distance 10.
[[nodiscard]] Code reversible_code(std::size_t m);

/// A cyclic code of length q^m - 1 whose groups are simplex codes of length q^a - 1. Over GF(2) it
/// is Construction 13, or 10 if a is 3; over larger fields with a = 2 it is Construction 15.
/// a is at least 2, and a proper divisor of m.
[[nodiscard]] Code simplex_block_code(const Field& field, std::size_t m, std::size_t a);

/// That code holds each shard q - 1 times, up to a factor. This one holds each once.
[[nodiscard]] Code simplex_block_code_without_copies(const Field& field, std::size_t m,
                                                     std::size_t a);

/// Construction 19: binary, with 2^r + 1 groups of r + 1 shards and distance 6. r is from 2 to 5.
[[nodiscard]] Code concatenated_hamming_code(std::size_t r);

/// "construction=C", and then "m=M" for 7 and 10; "m=M,a=A" for 13; an optional "copies=1" for 15;
/// "r=R" for 19.
[[nodiscard]] Family zeh_yaakobi_family();

}  // namespace mendfs::codec

#pragma once

#include <optional>
#include <vector>

#include "codec/algebra/polynomial.h"
#include "codec/families/ledc/structure.h"

// Linked Reed-Solomon groups: a construction for any structure, with no search.
//
// Shard j has the point x_j, and symbol u a sequence s_u, its signature. Group g holds some symbols
// verbatim, and its other c_g shards y_j solve
//
//     sum of y_j * x_j^e  =  sum of w_gu * data_u * s_u[e]      for each e < c_g,
//
// where no weight w_gu is zero. A signature is one of three kinds:
//
//     hosted   the powers of the point of the shard that holds the symbol
//     linked   one coefficient of x^e modulo a polynomial with no root among the group's points
//     peeled   zero but for one place; such symbols take the group's last places, in their order
//
// Local MDS. Let z be the product of the group's moduli, and of x - x_j for its symbols that are
// hosted elsewhere. Combine the equations by the coefficients of z * x^e, for e below the number of
// parities. All symbols that the group does not host drop out, and the checks of a generalised
// Reed-Solomon code remain. Each peeled symbol that is zero, in their order, adds one more.
//
// Distance. A word with a peeled symbol in it is heavy by those local checks alone. For the others,
// add up the equations of some groups, the core, in which every other symbol occurs. A linked
// symbol's weights sum to zero there and a hosted one's do not, so what remains is a Reed-Solomon
// check on real shards for each e below every c_g.
//
// If every group has a private symbol, the least c_g that hosts only these is d_max - 1.

namespace mendfs::codec::ledc {

/// One to three symbols of the same groups, which stand for the coefficients of a remainder.
struct Link {
  Indices symbols;
  /// Monic and irreducible, with a degree of symbols.size(). The links of a group all differ.
  Polynomial modulus;
};

/// The part that each group and symbol plays.
struct Linkage {
  IndexSet core;
  Hosts hosts;
  std::vector<Link> links;
  /// In order. One that has a host counts as hosted in that group, and as peeled in the others.
  Indices peeled;
};

/// Distinct within a run of shards no longer than the field.
[[nodiscard]] inline Element shard_point(const Field& field, std::size_t shard) {
  return static_cast<Element>(shard % field.order());
}

/// A linkage that proves `distance`, with as many hosts as it has room for. Never empty for a
/// distance of 1. `distance` is at most d_max.
[[nodiscard]] std::optional<Linkage> find_linkage(const Field& field, const Structure& structure,
                                                  std::size_t distance);

/// The points of each group must be distinct.
[[nodiscard]] Matrix linked_generator(const Field& field, const Structure& structure,
                                      const Linkage& linkage);

}  // namespace mendfs::codec::ledc

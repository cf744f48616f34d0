#pragma once

#include <cstddef>

// Bounds on linear codes of length n, dimension k and distance d, over a field of q elements. The
// locality r is positive.

namespace mendfs::codec::bounds {

/// The greatest d, if an information set lies in groups of rank at most r and distance at least
/// rho. With rho = 2 it is the Singleton-type bound of Gopalan, Huang, Simitci and Yekhanin, and
/// otherwise that of Prakash, Kamath, Lalitha and Kumar. It is 0 if there is no such code.
[[nodiscard]] std::size_t singleton_type(std::size_t n, std::size_t k, std::size_t r,
                                         std::size_t rho = 2);

/// The greatest k, if every shard has locality r.
[[nodiscard]] std::size_t rate(std::size_t n, std::size_t r);

/// The greatest k by Cadambe and Mazumdar, if every shard has locality r. The shortened codes in it
/// are held to the Griesmer and sphere-packing bounds.
[[nodiscard]] std::size_t cadambe_mazumdar(std::size_t q, std::size_t n, std::size_t d,
                                           std::size_t r);

/// A k that some code is sure to attain, by the argument of Gilbert and Varshamov applied to groups
/// of r + 1 shards, which must divide n.
[[nodiscard]] std::size_t gilbert_varshamov(std::size_t q, std::size_t n, std::size_t d,
                                            std::size_t r);

}  // namespace mendfs::codec::bounds

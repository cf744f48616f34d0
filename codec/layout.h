#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "index_set.h"

namespace mendfs::codec {

/// A spec or matrix that describes no code. The message gives the reason and what would work.
class LayoutError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// A linear code over GF(256): shard j holds the sum of data[i] * coefficient(i, j), byte by byte.
/// An immutable value.
class Layout {
 public:
  /// The shards of one local group, ascending. Groups may overlap, and need not cover every shard.
  using Group = std::vector<std::size_t>;

  /// Restores a stored layout. `generator` is k rows of n bytes. Throws LayoutError unless it has
  /// rank k, the groups name its shards, and 1 <= distance <= n - k + 1.
  Layout(std::string spec, std::size_t k, std::vector<std::uint8_t> generator,
         std::vector<Group> groups, std::size_t distance);

  /// Builds the code that `spec` names, such as "lrc:8+2+2". Throws LayoutError.
  [[nodiscard]] static Layout from_spec(std::string_view spec);

  /// The spec in its canonical spelling.
  [[nodiscard]] const std::string& spec() const { return spec_; }
  [[nodiscard]] std::size_t k() const { return k_; }
  [[nodiscard]] std::size_t n() const { return generator_.size() / k_; }
  [[nodiscard]] std::span<const std::uint8_t> generator() const { return generator_; }
  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }

  /// Bytes on the disks for each byte of data.
  [[nodiscard]] double overhead() const {
    return static_cast<double>(n()) / static_cast<double>(k_);
  }

  /// Any distance() - 1 lost shards can be decoded.
  [[nodiscard]] std::size_t distance() const { return distance_; }

  [[nodiscard]] std::uint8_t coefficient(std::size_t symbol, std::size_t shard) const {
    return generator_[symbol * n() + shard];
  }

 private:
  std::string spec_;
  std::size_t k_;
  std::vector<std::uint8_t> generator_;
  std::vector<Group> groups_;
  std::size_t distance_;
};

}  // namespace mendfs::codec

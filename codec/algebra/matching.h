#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "codec/index_set.h"

namespace mendfs::codec {

/// Gives symbols seats in places of limited room, moving those already seated along augmenting
/// paths. A symbol may be seated many times, and never loses a seat.
class Matching {
 public:
  using Indices = std::vector<std::size_t>;

  struct Seat {
    std::size_t symbol;
    std::size_t place;
  };

  /// Each symbol may sit in the places of its entry in `options`, which must outlive this.
  Matching(std::span<const Indices> options, Indices room);

  /// Gives `symbol` one more seat, unless no arrangement has one.
  bool seat(std::size_t symbol);

  [[nodiscard]] const std::vector<Seat>& seats() const { return seats_; }

  /// After seat() has failed: symbols, that one among them, that fill every place open to them.
  [[nodiscard]] const IndexSet& crowd() const { return crowd_; }

 private:
  /// Takes room for `symbol`, and returns the place.
  std::optional<std::size_t> make_room(std::size_t symbol);

  std::span<const Indices> options_;
  Indices room_;
  std::vector<Seat> seats_;
  IndexSet crowd_;
  std::vector<bool> searched_;
};

}  // namespace mendfs::codec

#include "codec/algebra/matching.h"

#include <utility>

namespace mendfs::codec {

Matching::Matching(std::span<const Indices> options, Indices room)
    : options_(options), room_(std::move(room)) {}

bool Matching::seat(std::size_t symbol) {
  crowd_.reset();
  searched_.assign(room_.size(), false);
  const std::optional<std::size_t> place = make_room(symbol);
  if (place) seats_.push_back({symbol, *place});
  return place.has_value();
}

std::optional<std::size_t> Matching::make_room(std::size_t symbol) {
  crowd_.set(symbol);
  for (const std::size_t place : options_[symbol]) {
    if (room_[place] == 0) continue;
    --room_[place];
    return place;
  }
  for (const std::size_t place : options_[symbol]) {
    if (searched_[place]) continue;
    searched_[place] = true;
    for (Seat& other : seats_) {
      if (other.place != place || crowd_[other.symbol]) continue;
      if (const auto elsewhere = make_room(other.symbol)) {
        return std::exchange(other.place, *elsewhere);
      }
    }
  }
  return std::nullopt;
}

}  // namespace mendfs::codec

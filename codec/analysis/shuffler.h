#pragma once

#include <cstddef>
#include <random>
#include <span>
#include <utility>

namespace mendfs::codec {

/// Random orders that are the same in every run and, unlike std::shuffle's, with every library.
class Shuffler {
 public:
  void shuffle(std::span<std::size_t> items) {
    for (std::size_t count = items.size(); count > 1; --count) {
      std::swap(items[count - 1], items[random_() % count]);
    }
  }

 private:
  std::mt19937 random_;
};

}  // namespace mendfs::codec

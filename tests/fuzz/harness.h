#pragma once

#include <filesystem>
#include <source_location>
#include <utility>
#include <vector>

#include "backend/base/bytes.h"

namespace mendfs::fuzz {

// Each target defines these two.

/// First inputs. They come from the program's own encoders, so they stay valid as those change.
[[nodiscard]] std::vector<Bytes> seeds();

/// Tries one input. An exception that leaves it is a fault.
void run(ByteView input);

/// Aborts, and names the caller's line, unless the invariant holds.
void require(bool holds, std::source_location where = std::source_location::current());

/// This process's own directory, which is deleted when it exits.
[[nodiscard]] const std::filesystem::path& scratch();

/// Takes an input apart. Past its end there are zeros, so that every input means something.
class Input {
 public:
  explicit Input(ByteView bytes) : rest_(bytes) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }

  /// At most `count` bytes.
  ByteView take(std::size_t count) {
    const ByteView taken = rest_.first(std::min(count, rest_.size()));
    rest_ = rest_.subspan(taken.size());
    return taken;
  }

  template <std::unsigned_integral T>
  T take() {
    ByteWriter padded;
    return ByteReader(padded.put(take(sizeof(T))).pad_to(sizeof(T)).bytes()).take<T>();
  }

 private:
  ByteView rest_;
};

}  // namespace mendfs::fuzz

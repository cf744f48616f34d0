#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "backend/log/frame.h"

namespace mendfs::backend {

/// One history of a volume: its epochs, and the record at which each began. If two parts of a pool
/// are written separately, each has its own history.
class EpochHistory {
 public:
  struct Start {
    Epoch epoch;
    /// The last record before the epoch's own.
    std::uint64_t base_record = 0;
  };

  /// As `last_record`: the last epoch is still being written.
  static constexpr std::uint64_t kOpenEnded = UINT64_MAX - 1;

  EpochHistory() = default;
  /// `epochs` are oldest first.
  explicit EpochHistory(std::vector<Start> epochs, std::uint64_t last_record = kOpenEnded)
      : epochs_(std::move(epochs)), last_record_(last_record) {}

  [[nodiscard]] bool knows(std::uint64_t epoch_id) const { return end_of(epoch_id).has_value(); }

  /// The last record that this history has of the given epoch. Empty if the epoch is unknown.
  [[nodiscard]] std::optional<std::uint64_t> end_of(std::uint64_t epoch_id) const;

  /// All zeros if the history is empty.
  [[nodiscard]] Epoch last_epoch() const {
    return epochs_.empty() ? Epoch{} : epochs_.back().epoch;
  }

  /// The history must not be open-ended.
  [[nodiscard]] LastCommit last_commit() const;

  /// Whether a frame lies on this history.
  [[nodiscard]] bool includes(const Frame& frame) const;

  /// Whether this history has every commit of `other`, which must not be open-ended.
  [[nodiscard]] bool includes(const EpochHistory& other) const;

  /// True if `frame` shows that changes were committed which this history lacks. What a crash
  /// leaves does not count: a last record that was never acknowledged, or the announcement of an
  /// epoch that committed nothing else.
  [[nodiscard]] bool diverges_at(const Frame& frame) const;

 private:
  std::vector<Start> epochs_;
  std::uint64_t last_record_ = 0;
};

}  // namespace mendfs::backend

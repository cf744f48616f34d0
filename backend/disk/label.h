#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>

#include "backend/base/bytes.h"
#include "backend/base/crypto.h"
#include "backend/disk/directory.h"
#include "backend/keys/master_key.h"

namespace mendfs::backend {

inline constexpr std::uint32_t kFormatVersion = 1;

// Everything that mendfs keeps in a disk directory.
inline constexpr std::array<const char*, 2> kLabelNames = {"mendfs.label", "mendfs.label.copy"};
inline constexpr const char* kDataFolder = "mendfs.data";
inline constexpr const char* kLogFolder = "mendfs.log";
inline constexpr const char* kAsideFolder = "mendfs.aside";
inline constexpr const char* kBallastName = "mendfs.ballast";

/// One writable opening of a volume.
struct Epoch {
  /// Counts up, and so orders epochs.
  std::uint64_t number = 0;
  /// Random, and so tells apart two that were given the same number.
  std::uint64_t id = 0;

  bool operator==(const Epoch&) const = default;
};

/// The newest record that a writer knew to be durable, leaving out those that only announce an
/// epoch. All zeros says nothing.
struct LastCommit {
  std::uint64_t epoch_id = 0;
  std::uint64_t record = 0;

  bool operator==(const LastCommit&) const = default;
};

/// When a label was written. Within one history, each stamp on a disk is later than the one before.
struct Stamp {
  Epoch epoch;
  /// Of its LastCommit.
  std::uint64_t record = 0;

  [[nodiscard]] bool is_before(const Stamp& other) const {
    return std::pair(epoch.number, record) < std::pair(other.epoch.number, other.record);
  }
  bool operator==(const Stamp&) const = default;
};

/// What makes a directory a disk.
struct Label {
  Uuid volume{};
  Uuid disk{};
  Epoch epoch;
  /// One more than the number of the newest disk. It tells a database that is out of date that the
  /// log may have gone on among disks that it does not know. 0 says nothing.
  std::uint32_t next_disk = 0;
  /// Set if the volume is encrypted.
  std::optional<KeySlot> key_slot;
  LastCommit last_commit;

  [[nodiscard]] Stamp stamp() const { return {epoch, last_commit.record}; }
  bool operator==(const Label&) const = default;
};

// Each of these takes the master key of an encrypted volume. Writing needs it. Reading with it
// takes only labels that were written with it for intact.

[[nodiscard]] Bytes encode(const Label& label, const MasterKey* key = nullptr);

/// Empty unless `bytes` are an intact label. Throws Error(ENOTSUP), naming the version or feature,
/// if they are one that this release does not understand.
[[nodiscard]] std::optional<Label> decode_label(ByteView bytes, const MasterKey* key = nullptr);

struct LabelCopies {
  /// The newest intact copy, by its stamp and then its key slot.
  std::optional<Label> label;
  /// One with a former passphrase is not.
  std::size_t intact = 0;
};

/// Reads both copies past the page cache. Throws if an error leaves it unknown whether there is
/// one.
[[nodiscard]] LabelCopies read_label(Directory& directory, const MasterKey* key = nullptr);

/// Replaces both copies durably, one after the other.
void write_label(Directory& directory, const Label& label, const MasterKey* key = nullptr);

/// Replaces a small file atomically. Its name is durable once its folder has been synced.
void replace_file(Directory& directory, const std::string& name, ByteView bytes);

/// Whether it has a folder of shards or of the log, whatever became of its label.
[[nodiscard]] bool has_shard_folders(Directory& directory);

void erase_label(Directory& directory);

}  // namespace mendfs::backend

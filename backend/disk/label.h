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
  /// Random, to tell apart two epochs that were given the same number.
  std::uint64_t id = 0;

  bool operator==(const Epoch&) const = default;
};

/// The newest record that a writer knew to be durable, ignoring records that only announce an
/// epoch. All zeros means unknown.
struct LastCommit {
  std::uint64_t epoch_id = 0;
  std::uint64_t record = 0;

  bool operator==(const LastCommit&) const = default;
};

/// When a label was written. Within one history, each stamp on a disk is later than the one before.
struct Stamp {
  Epoch epoch;
  /// The record number of the label's LastCommit.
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
  /// One more than the number of the newest disk, or 0 if unknown. It tells an outdated database
  /// that the log may have continued on disks that the database does not know.
  std::uint32_t next_disk = 0;
  /// Set if the volume is encrypted.
  std::optional<KeySlot> key_slot;
  LastCommit last_commit;

  [[nodiscard]] Stamp stamp() const { return {epoch, last_commit.record}; }
  bool operator==(const Label&) const = default;
};

// `key` is the master key of an encrypted volume. Writing requires it. When reading with a key,
// only labels that were signed with that key count as intact.

[[nodiscard]] Bytes encode(const Label& label, const MasterKey* key = nullptr);

/// Empty unless `bytes` are an intact label. Throws Error(ENOTSUP), naming the version or feature,
/// if they are one that this release does not understand.
[[nodiscard]] std::optional<Label> decode_label(ByteView bytes, const MasterKey* key = nullptr);

struct LabelCopies {
  /// The newest intact copy, by its stamp and then its key slot.
  std::optional<Label> label;
  /// The number of intact copies. A copy with a former passphrase does not count.
  std::size_t intact = 0;
};

/// Reads both copies, bypassing the page cache. Throws if a read fails and no intact copy is found,
/// since it is then unknown whether the disk has a label.
[[nodiscard]] LabelCopies read_label(Directory& directory, const MasterKey* key = nullptr);

/// Replaces both copies durably, one after the other.
void write_label(Directory& directory, const Label& label, const MasterKey* key = nullptr);

/// Replaces a small file atomically. Its name is durable once its folder has been synced.
void replace_file(Directory& directory, const std::string& name, ByteView bytes);

/// True if the directory has a data or log folder, with or without a label.
[[nodiscard]] bool has_shard_folders(Directory& directory);

void erase_label(Directory& directory);

}  // namespace mendfs::backend

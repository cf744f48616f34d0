#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "backend/disk/disk.h"
#include "backend/keys/master_key.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// Seals and proves the blocks of one shard. A seal is salted with the volume, the segment, the
/// shard and the block's position, so a stale or misplaced block fails just as a rotten one does.
/// On an encrypted volume, sealing encrypts the payload, and the seal is the tag.
class Checksummer {
 public:
  Checksummer(const Identity& identity, const ShardName& shard);

  /// Seals `block`, which belongs at `position` in the file. Returns its term of the shard's
  /// digest.
  std::uint64_t apply(std::uint8_t* block, std::uint64_t position) const;

  [[nodiscard]] bool verify(const std::uint8_t* block, std::uint64_t position) const;

  /// The same, and makes its payload plain. If that is false, the payload is undefined.
  [[nodiscard]] bool verify_and_decrypt(std::uint8_t* block, std::uint64_t position) const;

  /// What a sealed block adds to its shard's digest.
  [[nodiscard]] static std::uint64_t digest_term(const std::uint8_t* block);

 private:
  using Checksum = std::array<std::uint64_t, 2>;
  [[nodiscard]] Checksum checksum_for(const std::uint8_t* block, std::uint64_t position) const;

  [[nodiscard]] Nonce nonce_for(std::uint64_t position) const;

  std::uint64_t salt_;
  std::uint32_t shard_;
  /// The segment's, if the volume is encrypted.
  std::optional<CipherKey> key_;
};

/// Block 0 of a shard file, sealed: it says whose shard this is, and in what code.
[[nodiscard]] Blocks make_header(const Identity& identity, const Segment& segment,
                                 std::size_t index);

/// The volume that a header in a disk's log names. An encrypted volume's cannot be read.
[[nodiscard]] std::optional<Uuid> volume_in_headers(Directory& disk);

/// Whether a disk has a file of this shard in which every block is intact.
[[nodiscard]] bool holds_intact_shard(Disk& disk, const Identity& identity, const Segment& segment,
                                      std::size_t index);

}  // namespace mendfs::backend

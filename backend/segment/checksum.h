#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "backend/disk/disk.h"
#include "backend/keys/master_key.h"
#include "backend/segment/segment.h"

namespace mendfs::backend {

/// Computes and verifies the block checksums of one shard. A checksum is salted with the volume,
/// segment, shard and block position, so a stale or misplaced block fails like a corrupt one. On an
/// encrypted volume the payload is encrypted, and its tag takes the place of the checksum.
class Checksummer {
 public:
  Checksummer(const Identity& identity, const ShardName& shard);

  /// Stores the checksum in `block`, which belongs at `position` in the file, or encrypts it and
  /// stores the tag. Returns the block's digest_term().
  std::uint64_t apply(std::uint8_t* block, std::uint64_t position) const;

  [[nodiscard]] bool verify(const std::uint8_t* block, std::uint64_t position) const;

  /// Like verify(), and also decrypts the payload in place. On failure the payload is undefined.
  [[nodiscard]] bool verify_and_decrypt(std::uint8_t* block, std::uint64_t position) const;

  /// What a block's checksum or tag adds to its shard's digest.
  [[nodiscard]] static std::uint64_t digest_term(const std::uint8_t* block);

 private:
  using Checksum = std::array<std::uint64_t, 2>;
  [[nodiscard]] Checksum checksum_for(const std::uint8_t* block, std::uint64_t position) const;

  [[nodiscard]] Nonce nonce_for(std::uint64_t position) const;

  std::uint64_t salt_;
  std::uint32_t shard_;
  /// The segment's key, if the volume is encrypted.
  std::optional<CipherKey> key_;
};

/// Block 0 of a shard file, with its checksum. It names the shard and its layout.
[[nodiscard]] Blocks make_header(const Identity& identity, const Segment& segment,
                                 std::size_t index);

/// The volume UUID in the header of one of a disk's log files. Empty for an encrypted volume.
[[nodiscard]] std::optional<Uuid> volume_in_headers(Directory& disk);

/// Whether a disk has a file of this shard in which every block is intact.
[[nodiscard]] bool holds_intact_shard(Disk& disk, const Identity& identity, const Segment& segment,
                                      std::size_t index);

}  // namespace mendfs::backend

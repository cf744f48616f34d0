#pragma once

#include <memory>
#include <string_view>

#include "backend/base/crypto.h"
#include "backend/keys/cipher.h"
#include "backend/keys/secret.h"

namespace mendfs::backend {

/// The master key, wrapped under a passphrase. Every label has one.
struct KeySlot {
  /// At this cost scrypt takes 128 MiB, and a third of a second.
  static constexpr std::uint32_t kUsualCost = 17;
  /// Keeps a forged label from making scrypt use more than 1 GiB.
  static constexpr std::uint32_t kHighestCost = 20;

  /// Counts changes of the passphrase, from 1.
  std::uint64_t generation = 0;
  /// scrypt's N is 2 to this power, with r = 8 and p = 1.
  std::uint32_t cost = 0;
  std::array<std::uint8_t, 32> salt{};
  CipherKey wrapped{};
  Tag tag{};

  bool operator==(const KeySlot&) const = default;
};

/// The random key of one volume, from which all others are derived. It never changes.
class MasterKey {
 public:
  [[nodiscard]] static std::shared_ptr<const MasterKey> generate();
  /// Null if the passphrase is wrong for this slot.
  [[nodiscard]] static std::shared_ptr<const MasterKey> unwrap(const KeySlot& slot,
                                                               const Uuid& volume,
                                                               const Secret& passphrase);

  [[nodiscard]] KeySlot wrap(const Uuid& volume, const Secret& passphrase, std::uint64_t generation,
                             std::uint32_t cost) const;

  /// HMAC-SHA-256 of `purpose`, a zero byte and `bytes`. Used as a derived key, or as a MAC.
  [[nodiscard]] Sha256 derive(std::string_view purpose, ByteView bytes) const;

 private:
  Secret key_{sizeof(CipherKey)};
};

/// What tells one volume's labels and blocks from all others.
struct Identity {
  Uuid volume{};
  /// Null unless the volume is encrypted.
  std::shared_ptr<const MasterKey> key;
};

}  // namespace mendfs::backend

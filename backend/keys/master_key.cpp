#include "backend/keys/master_key.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <algorithm>

#include "backend/runtime/runtime.h"

namespace mendfs::backend {
namespace {

/// The salt is new for each wrap, so this key encrypts only once, and a zero nonce is safe.
class WrappingKey {
 public:
  WrappingKey(const KeySlot& slot, const Secret& passphrase) {
    constexpr std::uint64_t kBlockSize = 8;
    const ByteView text = passphrase.bytes();
    expect_openssl(EVP_PBE_scrypt(reinterpret_cast<const char*>(text.data()), text.size(),
                                  slot.salt.data(), slot.salt.size(), std::uint64_t{1} << slot.cost,
                                  kBlockSize, 1, 2 * kGiB, key_.data(), key_.size()) == 1,
                   "run scrypt, which needs 128 MiB of memory");
  }
  WrappingKey(const WrappingKey&) = delete;
  WrappingKey& operator=(const WrappingKey&) = delete;
  ~WrappingKey() { OPENSSL_cleanse(key_.data(), key_.size()); }

  [[nodiscard]] const CipherKey& get() const { return key_; }

 private:
  CipherKey key_{};
};

Bytes wrapping_context(const KeySlot& slot, const Uuid& volume) {
  return ByteWriter().put(volume).put(slot.generation).bytes();
}

}  // namespace

std::shared_ptr<const MasterKey> MasterKey::generate() {
  auto master = std::make_shared<MasterKey>();
  Runtime::current().fill_random(master->key_.bytes());
  return master;
}

std::shared_ptr<const MasterKey> MasterKey::unwrap(const KeySlot& slot, const Uuid& volume,
                                                   const Secret& passphrase) {
  if (slot.cost < 1 || slot.cost > KeySlot::kHighestCost) return nullptr;
  auto master = std::make_shared<MasterKey>();
  std::ranges::copy(slot.wrapped, master->key_.bytes().begin());
  const bool fits = decrypt(WrappingKey(slot, passphrase).get(), {}, master->key_.bytes(), slot.tag,
                            wrapping_context(slot, volume));
  return fits ? master : nullptr;
}

KeySlot MasterKey::wrap(const Uuid& volume, const Secret& passphrase, std::uint64_t generation,
                        std::uint32_t cost) const {
  KeySlot slot{generation, cost};
  Runtime::current().fill_random(slot.salt);
  Secret copy(key_.bytes());
  slot.tag = encrypt(WrappingKey(slot, passphrase).get(), {}, copy.bytes(),
                     wrapping_context(slot, volume));
  std::ranges::copy(copy.bytes(), slot.wrapped.begin());
  return slot;
}

Sha256 MasterKey::derive(std::string_view purpose, ByteView bytes) const {
  const Bytes message = ByteWriter().put(bytes_of(purpose)).put(std::uint8_t{0}).put(bytes).bytes();
  Sha256 result{};
  expect_openssl(HMAC(EVP_sha256(), key_.bytes().data(), sizeof(CipherKey), message.data(),
                      message.size(), result.data(), nullptr) != nullptr,
                 "derive a key");
  return result;
}

}  // namespace mendfs::backend

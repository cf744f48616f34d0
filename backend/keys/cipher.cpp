#include "backend/keys/cipher.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <memory>

#include "backend/base/crypto.h"

namespace mendfs::backend {
namespace {

/// Key setup costs as much as encrypting a block, so each thread caches its last key.
class Gcm {
 public:
  Gcm() {
    expect_openssl(context_ && EVP_EncryptInit_ex2(context_.get(), EVP_aes_256_gcm(), key_.data(),
                                                   nullptr, nullptr) == 1,
                   "start a cipher");
  }
  Gcm(const Gcm&) = delete;
  Gcm& operator=(const Gcm&) = delete;
  ~Gcm() { OPENSSL_cleanse(key_.data(), key_.size()); }

  EVP_CIPHER_CTX* run(const CipherKey& key, const Nonce& nonce, bool encrypts,
                      std::span<std::uint8_t> text, ByteView context) {
    EVP_CIPHER_CTX* const cipher = context_.get();
    const bool is_new = CRYPTO_memcmp(key.data(), key_.data(), key.size()) != 0;
    expect_openssl(EVP_CipherInit_ex2(cipher, nullptr, is_new ? key.data() : nullptr, nonce.data(),
                                      encrypts ? 1 : 0, nullptr) == 1,
                   "set a key");
    key_ = key;
    int length = 0;
    expect_openssl((context.empty() || EVP_CipherUpdate(cipher, nullptr, &length, context.data(),
                                                        static_cast<int>(context.size())) == 1) &&
                       EVP_CipherUpdate(cipher, text.data(), &length, text.data(),
                                        static_cast<int>(text.size())) == 1,
                   "run a cipher");
    return cipher;
  }

 private:
  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context_{EVP_CIPHER_CTX_new(),
                                                                      EVP_CIPHER_CTX_free};
  CipherKey key_{};
};

Gcm& gcm_of_thread() {
  thread_local Gcm gcm;
  return gcm;
}

bool finish_gcm(EVP_CIPHER_CTX* cipher) {
  Tag unused{};
  int length = 0;
  return EVP_CipherFinal_ex(cipher, unused.data(), &length) == 1;
}

}  // namespace

Tag encrypt(const CipherKey& key, const Nonce& nonce, std::span<std::uint8_t> text,
            ByteView context) {
  EVP_CIPHER_CTX* const cipher = gcm_of_thread().run(key, nonce, true, text, context);
  Tag tag{};
  expect_openssl(finish_gcm(cipher) && EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_GET_TAG,
                                                           tag.size(), tag.data()) == 1,
                 "encrypt");
  return tag;
}

bool decrypt(const CipherKey& key, const Nonce& nonce, std::span<std::uint8_t> text, Tag tag,
             ByteView context) {
  EVP_CIPHER_CTX* const cipher = gcm_of_thread().run(key, nonce, false, text, context);
  expect_openssl(EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, tag.size(), tag.data()) == 1,
                 "decrypt");
  return finish_gcm(cipher);
}

}  // namespace mendfs::backend

#include "backend/base/crypto.h"

#include <openssl/evp.h>

namespace mendfs {

void expect_openssl(bool succeeded, const char* what) {
  if (!succeeded) throw Error(EIO, std::string("OpenSSL could not ") + what);
}

Hasher::Hasher() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  expect_openssl(context_ && EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr) == 1,
                 "start a hash");
}

void Hasher::add(ByteView bytes) {
  expect_openssl(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()) == 1, "hash");
}

Sha256 Hasher::finish() {
  Sha256 hash;
  expect_openssl(EVP_DigestFinal_ex(context_.get(), hash.data(), nullptr) == 1, "finish a hash");
  return hash;
}

Sha256 sha256(ByteView bytes) {
  Hasher hasher;
  hasher.add(bytes);
  return hasher.finish();
}

}  // namespace mendfs

#include "backend/keys/secret.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstring>

namespace mendfs::backend {
namespace {

std::uint8_t* map_hidden(std::size_t bytes) {
  const rlimit none{0, 0};
  ::setrlimit(RLIMIT_CORE, &none);
  ::prctl(PR_SET_DUMPABLE, 0);
  void* const memory =
      ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  ::madvise(memory, bytes, MADV_DONTDUMP);
  ::mlock(memory, bytes);
  return static_cast<std::uint8_t*>(memory);
}

}  // namespace

Secret::Secret(std::size_t size)
    : mapped_bytes_(size + 1), memory_(map_hidden(mapped_bytes_)), size_(size) {}

Secret::Secret(ByteView bytes) : Secret(bytes.size()) { std::ranges::copy(bytes, memory_); }

Secret::~Secret() {
  shorten(0);
  ::munmap(memory_, mapped_bytes_);
}

void Secret::shorten(std::size_t size) {
  OPENSSL_cleanse(memory_ + size, size_ - size);
  size_ = size;
}

std::shared_ptr<Secret> ask_for_secret(const char* prompt, bool twice) {
  constexpr int kLongestTyped = 1024;
  auto secret = std::make_shared<Secret>(kLongestTyped);
  char* const text = reinterpret_cast<char*>(secret->bytes().data());
  if (EVP_read_pw_string(text, kLongestTyped, prompt, twice ? 1 : 0) != 0) {
    throw Error(ECANCELED, twice ? "the two passphrases differ, or none was given; try again"
                                 : "no passphrase was given");
  }
  secret->shorten(std::strlen(text));
  return secret;
}

}  // namespace mendfs::backend

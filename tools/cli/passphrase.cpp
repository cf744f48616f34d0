#include "tools/cli/passphrase.h"

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>

#include "backend/base/descriptor.h"
#include "fs/directory/volume_directory.h"

namespace mendfs::tools {
namespace {

using backend::Secret;

constexpr std::size_t kLongestKeyFile = 8 * kKiB;

bool starts_with(const Secret& secret, std::string_view mark) {
  return secret.bytes().size() >= mark.size() &&
         std::ranges::equal(secret.bytes().first(mark.size()), bytes_of(mark));
}

/// Null unless it is UTF-16 with its mark, as Windows writes text.
std::shared_ptr<Secret> from_utf16(Secret& text) {
  if (!starts_with(text, "\xff\xfe") && !starts_with(text, "\xfe\xff")) return nullptr;
  iconv_t converter = ::iconv_open("UTF-8", "UTF-16");
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error::from_errno("cannot read a key file in UTF-16");
  }
  auto utf8 = std::make_shared<Secret>(2 * text.bytes().size());
  char* in = reinterpret_cast<char*>(text.bytes().data());
  char* out = reinterpret_cast<char*>(utf8->bytes().data());
  std::size_t in_left = text.bytes().size();
  std::size_t out_left = utf8->bytes().size();
  ::iconv(converter, &in, &in_left, &out, &out_left);
  ::iconv_close(converter);
  utf8->shorten(utf8->bytes().size() - out_left);
  return in_left == 0 ? utf8 : nullptr;
}

std::shared_ptr<Secret> read_whole(const std::string& file) {
  const Descriptor in(::open(file.c_str(), O_RDONLY | O_CLOEXEC));
  auto secret = std::make_shared<Secret>(kLongestKeyFile + 1);
  std::size_t size = 0;
  for (ssize_t got = 1; got > 0 && size <= kLongestKeyFile; size += got) {
    got = in ? ::read(in.get(), &secret->bytes()[size], kLongestKeyFile + 1 - size) : -1;
    if (got < 0) throw Error::from_errno("cannot read the key file " + file);
  }
  if (size > kLongestKeyFile) {
    throw Error(EINVAL, "the key file " + file +
                            " has more than 8 KiB; name one that holds just a passphrase");
  }
  secret->shorten(size);
  return secret;
}

Passphrase not_empty(Passphrase passphrase, const std::string& source) {
  if (passphrase->bytes().empty()) {
    throw Error(EINVAL, source + " is empty; a passphrase cannot be");
  }
  return passphrase;
}

}  // namespace

Passphrase read_key_file(const std::string& file) {
  constexpr std::string_view kMark = "\xef\xbb\xbf";
  std::shared_ptr<Secret> text = read_whole(file);
  if (auto converted = from_utf16(*text)) text = std::move(converted);
  ByteView bytes = text->bytes().subspan(starts_with(*text, kMark) ? kMark.size() : 0);
  while (!bytes.empty() && (bytes.back() == '\n' || bytes.back() == '\r')) {
    bytes = bytes.first(bytes.size() - 1);
  }
  return not_empty(std::make_shared<Secret>(bytes), "the key file " + file);
}

Passphrase new_passphrase(const std::optional<std::string>& file, const char* option) {
  if (file) return read_key_file(*file);
  if (::isatty(STDIN_FILENO) == 0) {
    throw Error(ENOKEY, std::string("there is no terminal to ask for a passphrase on; give ") +
                            option + " F, which may be /dev/stdin");
  }
  return not_empty(backend::ask_for_secret("New passphrase: ", true), "what was typed");
}

Passphrase Keyed::passphrase(bool is_needed) const {
  if (!passphrase_ && key_file) passphrase_ = read_key_file(*key_file);
  if (!passphrase_ && is_needed && ::isatty(STDIN_FILENO) != 0) {
    passphrase_ = backend::ask_for_secret("Passphrase: ", false);
  }
  return passphrase_;
}

Passphrase Keyed::passphrase_for(const std::filesystem::path& volume) const {
  std::error_code absent;
  return passphrase(std::filesystem::exists(volume / fs::kKeySlotName, absent));
}

}  // namespace mendfs::tools

#include "tests/support/scratch.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <fstream>
#include <random>

#include "backend/base/crypto.h"
#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/runtime.h"

namespace mendfs::testing {
namespace {

stdfs::path parent_for(Scratch::Medium medium) {
  std::error_code error;
  const bool memory_will_do =
      ::access("/dev/shm", W_OK) == 0 && stdfs::space("/dev/shm", error).available > 2 * kGiB;
  return medium == Scratch::Medium::kMemory && memory_will_do ? "/dev/shm"
                                                              : stdfs::temp_directory_path();
}

class QuietEvents : public ::testing::Environment {
  void SetUp() override {
    const bool verbose = std::getenv("MENDFS_TEST_VERBOSE") != nullptr;
    logging::send_to(verbose ? logging::Destination::kStandardError
                             : logging::Destination::kNowhere);
  }
};

[[maybe_unused]] const auto* const kQuietEvents =
    ::testing::AddGlobalTestEnvironment(new QuietEvents);

}  // namespace

stdfs::path Scratch::parent(Medium medium) { return stdfs::canonical(parent_for(medium)); }

Scratch::Scratch(Medium medium) {
  std::string pattern = parent(medium) / "mendfs-test-XXXXXX";
  if (::mkdtemp(pattern.data()) == nullptr) throw Error::from_errno("cannot make " + pattern);
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code error;
  stdfs::remove_all(path_, error);
  EXPECT_FALSE(error) << "cannot clean up " << path_;
}

stdfs::path Scratch::make(const std::string& name) const {
  stdfs::create_directories(path_ / name);
  return path_ / name;
}

std::vector<stdfs::path> Scratch::make_disks(std::size_t count) const {
  std::vector<stdfs::path> disks(count);
  for (std::size_t i = 0; i < count; ++i) disks[i] = make("disk" + std::to_string(i));
  return disks;
}

std::uint64_t setting(const char* name, std::uint64_t usual) {
  const char* const value = std::getenv(name);
  return value != nullptr ? std::stoull(value) : usual;
}

Bytes random_bytes(std::size_t size, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  Bytes bytes(size + sizeof(std::uint64_t));
  for (std::size_t at = 0; at < size; at += sizeof(std::uint64_t)) {
    const std::uint64_t word = random();
    std::memcpy(bytes.data() + at, &word, sizeof word);
  }
  bytes.resize(size);
  return bytes;
}

Bytes read_file(const stdfs::path& file) {
  std::ifstream in(file, std::ios::binary);
  Bytes bytes(stdfs::file_size(file));
  if (!in.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes))) {
    throw Error::from_errno("cannot read " + file.native());
  }
  return bytes;
}

void write_file(const stdfs::path& file, ByteView bytes) {
  std::ofstream out(file, std::ios::binary);
  if (!out.write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes)).flush()) {
    throw Error::from_errno("cannot write " + file.native());
  }
}

void flip_byte(const stdfs::path& file, std::uint64_t offset) {
  std::fstream stream(file, std::ios::binary | std::ios::in | std::ios::out);
  const auto at = static_cast<std::streamoff>(offset);
  const int byte = stream.seekg(at).get();
  if (!stream.seekp(at).put(static_cast<char>(byte ^ 0x10)).flush()) {
    throw Error(EIO, "cannot flip a byte of " + file.native());
  }
}

std::vector<stdfs::path> files_below(const stdfs::path& directory) {
  std::vector<stdfs::path> files;
  std::error_code gone;
  for (const auto& entry : stdfs::recursive_directory_iterator(directory, gone)) {
    if (entry.is_regular_file(gone)) files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

std::vector<std::string> fingerprint(const stdfs::path& directory) {
  std::vector<std::string> lines;
  for (const auto& entry : stdfs::recursive_directory_iterator(directory)) {
    lines.push_back(entry.path().native() + " " +
                    (entry.is_regular_file() ? to_hex(sha256(read_file(entry.path()))) : ""));
  }
  std::ranges::sort(lines);
  return lines;
}

void empty_directory(const stdfs::path& directory) {
  while (!stdfs::is_empty(directory)) {
    // The daemon may be adding to it, until it sees that the label is gone.
    std::error_code raced;
    for (const auto& entry : stdfs::directory_iterator(directory)) {
      stdfs::remove_all(entry.path(), raced);
    }
  }
}

bool eventually(const std::function<bool()>& condition) {
  const auto deadline = Clock::now() + std::chrono::minutes(2);
  while (!condition()) {
    if (Clock::now() > deadline) return false;
    sleep_for(std::chrono::milliseconds(20));
  }
  return true;
}

bool is_restored(const stdfs::path& file, const Bytes& original) {
  return eventually([&] {
    Bytes now;
    return !Failure::of([&] { now = read_file(file); }) && now == original;
  });
}

::testing::AssertionResult same_bytes(ByteView actual, ByteView expected) {
  if (actual.size() == expected.size() &&
      (actual.empty() || std::memcmp(actual.data(), expected.data(), actual.size()) == 0)) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure()
         << actual.size() << " bytes and the " << expected.size() << " expected differ at byte "
         << std::ranges::mismatch(actual, expected).in1 - actual.begin();
}

::testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "no \"" << part << "\" in:\n" << text;
}

}  // namespace mendfs::testing

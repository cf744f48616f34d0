#include <sys/stat.h>

#include <random>
#include <set>
#include <thread>

#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using fs::RenameMode;
constexpr InodeId kRoot = InodeId::kRoot;

template <typename Work>
int errno_of(Work work) {
  return Failure::of(work).code;
}

class Files : public ::testing::Test {
 protected:
  InodeId directory(InodeId parent, std::string_view name) {
    return names().make({parent, name}, {S_IFDIR | 0755}).id;
  }
  const fs::Names& names() { return volume_->names; }
  std::uint32_t links(InodeId id) { return names().stat(id).links; }

  TestVolume volume_{"rs:2+1"};
};

TEST_F(Files, EachRefusalHasItsErrnoAndChangesNothing) {
  const InodeId full = directory(kRoot, "full");
  const InodeId inner = directory(full, "inner");
  directory(kRoot, "empty");
  const InodeId file = volume_.file("file");
  volume_->sync();
  const auto make = [&](InodeId parent, std::string_view name) {
    return errno_of([&] { directory(parent, name); });
  };
  const auto rename = [&](std::string_view from, fs::Place to,
                          RenameMode mode = RenameMode::kReplace) {
    return errno_of([&] { names().rename({kRoot, from}, to, mode); });
  };

  EXPECT_EQ(make(kRoot, "file"), EEXIST);
  EXPECT_EQ(make(file, "x"), ENOTDIR);
  EXPECT_EQ(make(kRoot, std::string(256, 'x')), ENAMETOOLONG);
  EXPECT_EQ(make(kRoot, "a/b"), EINVAL);
  EXPECT_EQ(errno_of([&] { names().unlink({kRoot, "empty"}); }), EISDIR);
  EXPECT_EQ(errno_of([&] { names().unlink({kRoot, "absent"}); }), ENOENT);
  EXPECT_EQ(errno_of([&] { names().remove_directory({kRoot, "file"}); }), ENOTDIR);
  EXPECT_EQ(errno_of([&] { names().remove_directory({kRoot, "full"}); }), ENOTEMPTY);
  EXPECT_EQ(errno_of([&] { std::ignore = names().link(full, {kRoot, "x"}); }), EPERM);
  EXPECT_EQ(errno_of([&] { volume_->contents.write(file, INT64_MAX, bytes_of("x")); }), EFBIG);
  EXPECT_EQ(rename("full", {inner, "x"}), EINVAL);
  EXPECT_EQ(rename("empty", {kRoot, "full"}), ENOTEMPTY);
  EXPECT_EQ(rename("file", {kRoot, "empty"}), EISDIR);
  EXPECT_EQ(rename("empty", {kRoot, "file"}), ENOTDIR);
  EXPECT_EQ(rename("file", {kRoot, "empty"}, RenameMode::kNoReplace), EEXIST);
  EXPECT_EQ(rename("file", {kRoot, "absent"}, RenameMode::kExchange), ENOENT);
  EXPECT_FALSE(volume_->metadata.lock()->working_copy.has_changes());
}

TEST_F(Files, RenamesKeepTheLinkCountsOfDirectoriesTrue) {
  const InodeId a = directory(kRoot, "a");
  const InodeId b = directory(kRoot, "b");
  directory(a, "moved");
  directory(b, "replaced");
  names().rename({a, "moved"}, {b, "replaced"}, RenameMode::kReplace);
  EXPECT_EQ(std::pair(links(a), links(b)), std::pair(2U, 3U));

  volume_.file("file");
  names().rename({kRoot, "file"}, {b, "replaced"}, RenameMode::kExchange);
  EXPECT_EQ(std::pair(links(kRoot), links(b)), std::pair(5U, 2U));
  EXPECT_TRUE(volume_.is_clean());
}

TEST_F(Files, AnUnlinkedFileLivesUntilItIsForgottenOrTheDaemonDies) {
  volume_.put("forgotten", 5000);
  volume_.put("held", 5000);
  const InodeId forgotten = names().lookup({kRoot, "forgotten"})->id;
  const InodeId held = names().lookup({kRoot, "held"})->id;
  names().unlink({kRoot, "forgotten"});
  names().unlink({kRoot, "held"});
  volume_->sync();
  Bytes bytes(5000);
  EXPECT_EQ(volume_->contents.read(held, 0, bytes), 5000);
  EXPECT_TRUE(same_bytes(bytes, volume_.expected["held"]));

  names().forget(forgotten, 1);
  EXPECT_EQ(errno_of([&] { links(forgotten); }), ESTALE);
  volume_.crash();
  volume_.open();
  EXPECT_EQ(errno_of([&] { links(held); }), ESTALE);
  volume_->sync();
  EXPECT_TRUE(volume_.shards_on(0).empty());
}

TEST_F(Files, AListingStaysValidWhileEntriesComeAndGo) {
  for (int i = 0; i < 100; ++i) volume_.file("old" + std::to_string(i));
  std::multiset<std::string> seen;
  std::uint64_t cookie = 0;
  for (int round = 0, taken = 7; taken == 7; ++round) {
    taken = 0;
    std::string last;
    names().list(kRoot, cookie, [&](const meta::Entry& entry) {
      if (taken == 7) return fs::Names::Visit::kStop;
      ++taken;
      seen.insert(last = entry.name);
      cookie = entry.cookie;
      return fs::Names::Visit::kNext;
    });
    if (!last.empty()) names().unlink({kRoot, last});
    volume_.file("new" + std::to_string(round));
  }
  for (int i = 0; i < 100; ++i) EXPECT_EQ(seen.count("old" + std::to_string(i)), 1) << i;
  EXPECT_EQ(seen.count(".") + seen.count(".."), 2);
}

TEST_F(Files, AHoleTakesNoSpaceAndTruncatedBytesNeverComeBack) {
  const InodeId id = volume_.file("sparse");
  volume_.write("sparse", 1024 * kGiB, bytes_of("far away"));
  volume_.write("sparse", 0, bytes_of("secret"));
  volume_->sync();
  EXPECT_EQ(names().stat(id).allocated, 14);
  EXPECT_TRUE(
      same_bytes(volume_.read("sparse", 1024 * kGiB - 2, 100), bytes_of({"\0\0far away", 10})));

  std::ignore = names().set_attributes(id, {.size = 3});
  EXPECT_EQ(names().set_attributes(id, {.size = 6}).allocated, 3);
  EXPECT_TRUE(same_bytes(volume_.read("sparse"), bytes_of({"sec\0\0\0", 6})));
}

TEST_F(Files, SmallFilesShareASegmentAndALargeOneIsFreedWhole) {
  for (int i = 0; i < 50; ++i) volume_.put("small" + std::to_string(i), 3000);
  EXPECT_EQ(volume_.shards_on(0).size(), 1);
  const auto small_only = volume_.shards_on(0);
  const std::uintmax_t size = stdfs::file_size(small_only[0]);

  volume_.put("large", 20 * kMiB);
  EXPECT_EQ(volume_.shards_on(0).size(), 2);
  const InodeId large = volume_.file("large");
  EXPECT_EQ(volume_->metadata.lock()->extents.within(large, 0, fs::kEndOfFile).size(), 1);
  names().unlink({kRoot, "large"});
  EXPECT_EQ(volume_.shards_on(0).size(), 2) << "not before the commit that drops it";
  volume_->sync();
  EXPECT_EQ(volume_.shards_on(0), small_only);
  EXPECT_EQ(stdfs::file_size(small_only[0]), size);
}

TEST_F(Files, WritersAndReadersAgreeWhileCommitsRunAndADiskComesAndGoes) {
  volume_.options.buffer_bytes = 2 * kMiB;
  volume_.options.commit_interval = std::chrono::milliseconds(10);
  volume_.options.scrub_interval = std::chrono::seconds(1);
  volume_.reopen();
  volume_->start();
  {
    std::vector<std::jthread> threads;
    for (std::uint64_t seed = 0; seed < 4; ++seed) {
      threads.emplace_back([this, seed] {
        std::mt19937_64 random(seed);
        const std::string name = "file" + std::to_string(seed);
        Bytes model = random_bytes(600'000, seed);
        volume_.write(name, 0, model);
        for (int step = 0; step < 60; ++step) {
          const Bytes bytes =
              random_bytes(step % 10 == 0 ? model.size() : random() % 100'000, random());
          const std::size_t offset = random() % (model.size() - bytes.size() + 1);
          volume_.write(name, offset, bytes);
          std::ranges::copy(bytes, model.data() + offset);
          if (step % 7 == 0) volume_->sync();
          if (seed == 0 && step % 30 == 10) volume_.pull(1);
          if (seed == 0 && step % 30 == 20) volume_.put_back(1);
          ASSERT_TRUE(same_bytes(volume_.read(name), model));
        }
      });
    }
  }
  volume_->sync();
  EXPECT_TRUE(volume_.becomes(fs::VolumeState::kHealthy));
  EXPECT_TRUE(volume_.is_clean());
}

}  // namespace
}  // namespace mendfs::testing

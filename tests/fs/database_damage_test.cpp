#include "fs/directory/validation.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

class DatabaseDamage : public ::testing::Test {
 protected:
  DatabaseDamage() {
    volume_.put("a-name-to-find", 10'000);
    volume_.reopen();
  }

  void run(const char* sql) { volume_->metadata.lock()->working_copy.database().run_script(sql); }

  /// Where the name of the file is, in the only page of that table or index.
  std::size_t offset_of_name_in(const std::string& tree) {
    constexpr std::ptrdiff_t kPageBytes = 4096;
    const std::ptrdiff_t page =
        volume_->metadata.lock()
            ->working_copy.database()
            .value<int>("SELECT rootpage FROM sqlite_schema WHERE name = CAST(? AS TEXT)", tree)
            .value();
    const Bytes bytes = read_file(database_);
    const ByteView name = bytes_of("a-name-to-find");
    const auto start = bytes.begin() + (page - 1) * kPageBytes;
    const auto found = std::search(start, start + kPageBytes, name.begin(), name.end());
    EXPECT_TRUE(found != start + kPageBytes);
    return found - bytes.begin();
  }

  /// After this, an opening that checks the rows finds them damaged.
  void spoil_row_checksum() {
    run("UPDATE working_copy SET row_sum = ~row_sum");
    volume_->metadata.lock()->working_copy.save();
  }

  [[nodiscard]] bool was_rebuilt() const { return stdfs::exists(database_.native() + ".old"); }

  TestVolume volume_{"rs:2+1"};
  stdfs::path database_ = volume_.home / fs::kDatabaseName;
  stdfs::path sums_ = meta::PageSums::path_for(database_);
};

TEST_F(DatabaseDamage, APageThatRotsWhileOpenGivesEioAndTheNextOpeningRebuilds) {
  for (const bool read_only : {false, true}) {
    volume_.options.read_only = read_only;
    volume_.reopen();
    flip_byte(database_, offset_of_name_in("entries"));
    run("PRAGMA shrink_memory");
    const Failure failure = Failure::of([&] { std::ignore = volume_.read("a-name-to-find"); });
    EXPECT_EQ(failure.code, EIO);
    EXPECT_TRUE(mentions(failure.message, "unmount, and run `mendfs fsck --repair`"));
    std::ignore = Failure::of([&] { volume_->close(); });
    volume_.crash();

    volume_.options.read_only = false;
    volume_.open();
    EXPECT_TRUE(stdfs::remove(database_.native() + ".old"));
    EXPECT_TRUE(volume_.holds_everything());
  }
}

TEST_F(DatabaseDamage, ARowOrAnIndexThatRotsAfterACrashIsRebuilt) {
  for (const char* tree : {"entries", "entries_in_order"}) {
    volume_.reopen();
    const std::size_t offset = offset_of_name_in(tree);
    volume_.put("a-name-to-find", 20'000);
    volume_.crash();
    flip_byte(database_, offset);
    volume_.open();
    EXPECT_TRUE(stdfs::remove(database_.native() + ".old")) << tree;
    EXPECT_TRUE(volume_.holds_everything());
    EXPECT_TRUE(volume_.is_clean());
  }
}

TEST_F(DatabaseDamage, AnOpeningAfterAKillDoesNotCheckTheRowsEvenIfOtherCommandsCameFirst) {
  volume_.put("new", 10'000);
  spoil_row_checksum();
  // Unlike crash(), a killed daemon leaves its WAL.
  const stdfs::path image = volume_.scratch / "image";
  stdfs::copy(volume_.home, image);
  volume_.crash();
  stdfs::copy(image, volume_.home,
              stdfs::copy_options::overwrite_existing | stdfs::copy_options::recursive);
  ASSERT_TRUE(meta::has_wal(database_));

  const Bytes sums = read_file(sums_);
  fs::validate_mount_point(volume_.lock(), volume_.scratch.make("mount"));
  volume_.options.read_only = true;
  volume_.open();
  EXPECT_TRUE(volume_.holds_everything());
  volume_.close();
  EXPECT_TRUE(same_bytes(read_file(sums_), sums));

  volume_.options.read_only = false;
  volume_.open();
  EXPECT_FALSE(was_rebuilt());
  EXPECT_TRUE(volume_.holds_everything());
}

TEST_F(DatabaseDamage, RowsThatACheckpointFoundWrongAreRebuiltAfterACrash) {
  spoil_row_checksum();
  EXPECT_TRUE(Failure::of([&] { volume_->committer.checkpoint(); }));
  volume_.crash();
  volume_.open();
  EXPECT_TRUE(was_rebuilt());
}

TEST_F(DatabaseDamage, WithoutSumsTheRowsAreChecked) {
  spoil_row_checksum();
  volume_.crash();
  stdfs::remove(sums_);
  volume_.open();
  EXPECT_TRUE(was_rebuilt());
}

TEST_F(DatabaseDamage, SumsThatAreMissingGarbageOrStaleAreHarmlessAndAreMadeAnew) {
  const Bytes stale = read_file(sums_);
  const std::vector<std::function<void()>> mishaps = {
      [&] { stdfs::remove(sums_); }, [&] { write_file(sums_, {}); },
      [&] { write_file(sums_, random_bytes(stale.size(), 1)); },
      [&] { write_file(sums_, random_bytes(100'001, 2)); }, [&] { write_file(sums_, stale); }};
  for (const auto& mishap : mishaps) {
    volume_.put(std::to_string(volume_.expected.size()), 1000);
    volume_.crash();
    mishap();
    for (const auto trust : {fs::DatabaseTrust::kAsIs, fs::DatabaseTrust::kVerify}) {
      const std::vector<std::string> before = fingerprint(volume_.home);
      volume_.options.read_only = true;
      volume_.options.database = trust;
      volume_.open();
      EXPECT_TRUE(volume_.holds_everything());
      volume_.close();
      EXPECT_EQ(fingerprint(volume_.home), before);
    }
    volume_.options.read_only = false;
    volume_.open();
    EXPECT_FALSE(was_rebuilt());
    volume_.crash();
    EXPECT_EQ(meta::PageSums(meta::WorkingCopy(database_).database()).match(),
              meta::PageSums::Match::kSame);
    volume_.open();
  }
}

TEST_F(DatabaseDamage, AVolumeWorksIfItsSumsCannotBeWritten) {
  volume_.close();
  stdfs::remove(sums_);
  stdfs::create_directories(sums_ / "in the way");
  volume_.open();
  volume_.put("new", 1000);
  volume_.crash();
  volume_.open();
  EXPECT_FALSE(was_rebuilt());
  EXPECT_TRUE(volume_.holds_everything());
}

}  // namespace
}  // namespace mendfs::testing

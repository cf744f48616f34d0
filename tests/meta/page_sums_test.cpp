#include "meta/page_sums.h"

#include <sys/resource.h>

#include <csignal>

#include "backend/base/error.h"
#include "meta/working_copy.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

class PageSums : public ::testing::Test {
 protected:
  using Match = meta::PageSums::Match;
  static constexpr std::size_t kPageBytes = 4096;

  PageSums() {
    meta::WorkingCopy::create(file_);
    open();
    for (int row = 0; row < 50; ++row) put(row, 'a');
    open();
  }

  void open() {
    copy_.reset();
    sums_ = std::make_shared<meta::PageSums>(meta::WorkingCopy(file_).database());
    sums_->start_storing();
    copy_.emplace(file_, meta::WorkingCopy::Schema::kCurrent, sums_);
  }

  /// One commit. A row takes about a page.
  void put(int row, char letter, std::size_t bytes = 3000) {
    copy_->database().run("REPLACE INTO xattrs VALUES (?, x'', ?)", row,
                          std::string(bytes, letter));
    copy_->claim_epoch(++commits_);
    copy_->save();
  }

  Failure read_everything() {
    return Failure::of([&] {
      copy_->database().run_script("PRAGMA shrink_memory");
      std::ignore = copy_->database().column<std::string>("SELECT value FROM xattrs");
    });
  }

  void checkpoint() {
    copy_->database().run_script("COMMIT; PRAGMA wal_checkpoint; BEGIN IMMEDIATE");
  }

  /// Copies some of the files, as they are now, to `image_`.
  void capture(std::initializer_list<const char*> suffixes = {"", "-wal", ".sums"}) const {
    for (const char* suffix : suffixes) {
      stdfs::copy_file(file_.native() + suffix, image_.native() + suffix,
                       stdfs::copy_options::overwrite_existing);
    }
  }

  static Match match_of(const stdfs::path& file) {
    return meta::PageSums(meta::WorkingCopy(file).database()).match();
  }

  static std::size_t offset_of(char letter, const stdfs::path& file) {
    const Bytes bytes = read_file(file);
    const auto found = std::ranges::search_n(bytes, 100, letter);
    EXPECT_FALSE(found.empty());
    return found.begin() - bytes.begin();
  }

  Scratch scratch_;
  stdfs::path file_ = scratch_ / "metadata.db";
  stdfs::path wal_ = file_.native() + "-wal";
  stdfs::path image_ = scratch_ / "image.db";
  std::shared_ptr<meta::PageSums> sums_;
  std::optional<meta::WorkingCopy> copy_;
  std::uint64_t commits_ = 0;
};

TEST_F(PageSums, APageThatChangesInTheMainFileCannotBeRead) {
  put(7, 'b');
  checkpoint();
  EXPECT_FALSE(read_everything());
  flip_byte(file_, offset_of('b', file_));
  EXPECT_TRUE(mentions(read_everything().message, "fsck --repair"));
  copy_.reset();
  EXPECT_EQ(match_of(file_), Match::kDifferent);
}

TEST_F(PageSums, APageThatChangesInTheWalIsNeitherReadNorCopiedToTheMainFile) {
  put(7, 'b');
  const std::size_t damaged = offset_of('b', wal_);
  flip_byte(wal_, damaged + 200);
  EXPECT_TRUE(mentions(read_everything().message, "fsck --repair"));
  copy_.reset();
  const Bytes main_file = read_file(file_);
  EXPECT_TRUE(std::ranges::search_n(main_file, 100, 'b').empty());
}

TEST_F(PageSums, AnOlderVersionOfAPageIsNoticed) {
  const Bytes before = read_file(file_);
  put(7, 'b');
  checkpoint();
  Bytes now = read_file(file_);
  const std::size_t page = offset_of('b', file_) / kPageBytes * kPageBytes;
  ASSERT_LT(page, before.size());
  std::copy_n(&before[page], kPageBytes, &now[page]);
  write_file(file_, now);
  EXPECT_TRUE(read_everything());
  copy_.reset();
  EXPECT_EQ(match_of(file_), Match::kDifferent);
}

TEST_F(PageSums, TheyAgreeAfterACrashAtAnyCommitAndTheWalStaysSmall) {
  for (int row = 0; row < 60; ++row) {
    put(row % 25, 'b', 1 + std::size_t{9973} * row);
    capture();
    ASSERT_EQ(match_of(image_), Match::kSame) << row;
  }
  EXPECT_FALSE(read_everything());
  EXPECT_LT(stdfs::file_size(wal_), 6 * kMiB);
  copy_.reset();
  EXPECT_EQ(match_of(file_), Match::kSame);
}

TEST_F(PageSums, TheyAgreeAfterACrashInTheMidstOfACheckpoint) {
  for (int row = 30; row < 70; ++row) put(row, 'b');
  capture();
  const Bytes before = read_file(file_);
  checkpoint();
  const Bytes after = read_file(file_);
  for (std::size_t done = 1000; done < after.size(); done += 5 * kPageBytes) {
    Bytes torn = before;
    torn.resize(std::max(done, torn.size()));
    std::copy_n(after.begin(), done, torn.begin());
    write_file(image_, torn);
    ASSERT_EQ(match_of(image_), Match::kSame) << done;
  }
  capture({""});
  EXPECT_EQ(match_of(image_), Match::kSame);
}

TEST_F(PageSums, AWalMayLoseCommitsOnlyIfTheMainFileHasNoneOfThem) {
  put(7, 'b');
  const std::uint64_t first_commit = stdfs::file_size(wal_);
  put(40, 'c');
  capture();
  stdfs::resize_file(image_.native() + "-wal", first_commit + 100);
  EXPECT_EQ(match_of(image_), Match::kSame);
  checkpoint();
  capture({""});
  EXPECT_EQ(match_of(image_), Match::kDifferent);
  capture({".sums"});
  EXPECT_EQ(match_of(image_), Match::kDifferent);
}

TEST_F(PageSums, ABackupWhoseWalIsFromALaterTimeIsNoticed) {
  put(7, 'b');
  capture();
  checkpoint();
  put(40, 'c');
  capture({"-wal"});
  EXPECT_EQ(match_of(image_), Match::kDifferent);
}

TEST_F(PageSums, AnEditThatIsOnlyInTheWalIsNoticed) {
  put(7, 'b');
  capture();
  meta::Database editor(image_, meta::Database::Mode::kReadWrite);
  editor.run_script("DELETE FROM xattrs WHERE inode = 7");
  EXPECT_EQ(match_of(image_), Match::kDifferent);
}

TEST_F(PageSums, ACheckpointByAnotherConnectionDoesNoHarm) {
  put(7, 'b');
  meta::Database(file_, meta::Database::Mode::kReadWrite).run_script("PRAGMA wal_checkpoint");
  copy_->save();
  put(40, 'c');
  EXPECT_FALSE(read_everything());
  capture();
  EXPECT_EQ(match_of(image_), Match::kSame);
}

TEST_F(PageSums, ACommitThatFindsNoSpaceLeavesThemRightAndSumsThatFindNoneAreDropped) {
  const auto with_files_limited_to = [](rlim_t bytes, const auto& work) {
    rlimit usual{};
    ::getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit small{bytes, usual.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    ::setrlimit(RLIMIT_FSIZE, &small);
    const Failure failure = Failure::of(work);
    ::setrlimit(RLIMIT_FSIZE, &usual);
    std::signal(SIGXFSZ, handler);
    EXPECT_EQ(failure.message, "");
  };
  const auto fail_to_commit = [&] {
    copy_->database().run_script("UPDATE xattrs SET value = zeroblob(2000)");
    if (copy_->database().try_commit()) throw Error(EINVAL, "it found space");
    copy_->database().run_script("BEGIN IMMEDIATE");
  };
  copy_->database().run_script("COMMIT; PRAGMA temp_store = MEMORY; BEGIN IMMEDIATE");
  with_files_limited_to(10 * kPageBytes, fail_to_commit);
  put(7, 'b');
  EXPECT_FALSE(read_everything());
  capture();
  EXPECT_EQ(match_of(image_), Match::kSame);

  // The dirty part of the table lies beyond the limit, and the WAL's header does not.
  meta::Database(file_, meta::Database::Mode::kReadWrite).run_script("PRAGMA wal_checkpoint");
  copy_->save();
  with_files_limited_to(32, fail_to_commit);
  EXPECT_FALSE(meta::PageSums::exist_for(file_));
  put(8, 'c');
  EXPECT_FALSE(read_everything());
}

}  // namespace
}  // namespace mendfs::testing

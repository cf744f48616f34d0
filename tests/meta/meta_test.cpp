#include <sys/stat.h>

#include <random>

#include "meta/audit.h"
#include "meta/extents.h"
#include "meta/schema.h"
#include "meta/segments.h"
#include "meta/settings.h"
#include "meta/working_copy.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

using namespace meta;

class Meta : public ::testing::Test {
 protected:
  Meta() {
    WorkingCopy::create(file_);
    reopen();
    Inode root{.mode = S_IFDIR | 0755, .links = 2};
    tree().insert(root, "");
    copy_->accept_rows();
    copy_->save();
    copy_->start_recording([] { return std::chrono::nanoseconds(); });
  }

  /// As after a crash: what was not saved is gone.
  void reopen() { copy_.emplace(file_); }
  Database& database() { return copy_->database(); }
  Tree tree() { return Tree(database()); }

  InodeId add_file(std::string_view name) {
    Inode file{.mode = S_IFREG | 0644, .links = 1};
    tree().insert(file, "");
    tree().set_entry(InodeId::kRoot, name, file.id);
    return file.id;
  }

  bool has(std::string_view name) { return tree().lookup(InodeId::kRoot, name).has_value(); }

  Scratch scratch_;
  stdfs::path file_ = scratch_ / "metadata.db";
  std::optional<WorkingCopy> copy_;
};

TEST_F(Meta, UpdatesThatAreHeldShowAtOnceAndAreStoredWithTheLatestAccess) {
  const InodeId id = add_file("file");
  Tree holding(database(), 10);
  Inode file = holding.find(id).value();
  file.size = 7;
  file.atime = {1};
  holding.update(file);
  holding.note_access(id, {2});
  Inode orphan{.mode = S_IFREG, .links = 1};
  holding.insert(orphan, "");
  EXPECT_EQ(holding.find(id)->size, 7);
  EXPECT_EQ(holding.list(InodeId::kRoot, 0, 1).at(0).inode.size, 7);
  EXPECT_EQ(holding.inode_count(), 3);
  EXPECT_EQ(tree().find(id)->size, 0);

  holding.store_accesses(1);
  orphan.links = 0;
  holding.update(orphan);
  EXPECT_EQ(holding.orphans(), std::vector{orphan.id});
  holding.update(orphan);
  holding.erase(orphan.id);
  EXPECT_FALSE(holding.find(orphan.id));
  holding.store_updates();
  EXPECT_EQ(tree().find(id)->size, 7);
  EXPECT_EQ(tree().find(id)->atime.seconds, 2);
  EXPECT_TRUE(audit(database()).empty());
}

TEST_F(Meta, NoUpdateIsHeldForADatabaseThatHasFailed) {
  Tree holding(database(), 10);
  const Inode root = holding.find(InodeId::kRoot).value();
  holding.update(root);
  database().abandon("a test");
  EXPECT_THROW(holding.update(root), DatabaseError);
}

TEST_F(Meta, NamesAreBytesAndNeverSql) {
  const std::vector<std::string> names = {
      "'; DROP TABLE inodes; --", "\xff\xfe", "A", "a", "1", "1.0", "%"};
  for (const std::string& name : names) add_file(name);
  std::vector<std::string> listed;
  for (const Entry& entry : tree().list(InodeId::kRoot, 0, 100)) listed.push_back(entry.name);
  EXPECT_EQ(listed, names);
  EXPECT_TRUE(audit(database()).empty());
}

TEST_F(Meta, TheFileNeverKeepsAChangeThatTheLogMayLack) {
  add_file("logged");
  const ChangeSet logged = copy_->take_changes();
  add_file("cut but not logged");
  copy_->finish_commit({1, {1}}, logged);
  std::ignore = copy_->take_changes();
  add_file("not even cut");

  reopen();
  EXPECT_EQ(copy_->mark().record, 1);
  EXPECT_TRUE(has("logged"));
  EXPECT_FALSE(has("cut but not logged"));
  EXPECT_FALSE(has("not even cut"));
  EXPECT_EQ(tree().inode_count(), 2);
  EXPECT_TRUE(copy_->rows_are_intact());
}

TEST_F(Meta, AnImageAndLaterChangeSetsMakeTheSameDatabase) {
  WorkingCopy::export_image(file_, scratch_ / "image.db");
  const InodeId file = add_file("a");
  Settings(database()).put(DiskRow{1, {}, "/before the cut"});
  ChangeSet changes = copy_->take_changes();
  Settings(database()).put(DiskRow{1, {}, "/after the cut"});
  Extents(database()).insert({file, 0, 10, 1});
  copy_->add_storage_changes(changes);
  copy_->finish_commit({1, {1}}, changes);
  EXPECT_TRUE(copy_->rows_are_intact());
  WorkingCopy::export_image(file_, scratch_ / "now.db");
  EXPECT_EQ(differences(scratch_ / "now.db", scratch_ / "image.db").size(), 6);

  {
    WorkingCopy image(scratch_ / "image.db");
    meta::apply(image.database(), changes, OnConflict::kThrow);
    image.save();
    EXPECT_THROW(meta::apply(image.database(), changes, OnConflict::kThrow), DatabaseError);
  }
  EXPECT_EQ(differences(scratch_ / "now.db", scratch_ / "image.db"), std::vector<std::string>());
}

TEST_F(Meta, TheRowSumNoticesAnyEditThatNoRecordMade) {
  add_file("a");
  add_file("b");
  copy_->finish_commit({1, {1}}, copy_->take_changes());
  for (const char* edit :
       {"UPDATE inodes SET uid = 1 WHERE id = 2", "UPDATE entries SET inode = 5 - inode",
        "UPDATE entries SET name = 'a' WHERE inode = 2", "UPDATE inodes SET id = 9 WHERE id = 3",
        "UPDATE inodes SET (mode, links) = (links, mode)", "DELETE FROM entries"}) {
    reopen();
    EXPECT_TRUE(copy_->rows_are_intact());
    database().run_script(edit);
    EXPECT_FALSE(copy_->rows_are_intact()) << edit;
  }
}

TEST_F(Meta, EveryTableButTheLocalAndTheDerivedOneIsLogged) {
  std::vector<std::string> known = {"working_copy", "tallies"};
  known.insert(known.end(), kTreeTables.begin(), kTreeTables.end());
  known.insert(known.end(), kStorageTables.begin(), kStorageTables.end());
  std::ranges::sort(known);
  EXPECT_EQ(database().column<std::string>(R"(
      SELECT name FROM sqlite_schema s
      WHERE type = 'table' AND EXISTS (SELECT 1 FROM pragma_table_info(s.name) WHERE pk) ORDER BY name)"),
            known);
}

TEST_F(Meta, NothingIsCommittedAfterAStatementHasFailed) {
  EXPECT_THROW(database().run("INSERT INTO counters VALUES (1, 0, 0, 0)"), DatabaseError);
  EXPECT_THROW(std::ignore = copy_->take_changes(), DatabaseError);
  EXPECT_THROW(copy_->save(), DatabaseError);
}

TEST_F(Meta, NoOlderRowIsServedOrChangedAfterSqliteHasRolledBack) {
  add_file("acknowledged");
  EXPECT_THROW(database().run("INSERT OR ROLLBACK INTO counters VALUES (1, 0, 0, 0)"),
               DatabaseError);
  EXPECT_THROW(has("acknowledged"), DatabaseError);
  EXPECT_THROW(tree().erase(InodeId::kRoot), DatabaseError);
}

TEST_F(Meta, AnEmptyFileOrANewerSchemaIsRefused) {
  database().run_script("PRAGMA user_version = 5");
  copy_->save();
  EXPECT_TRUE(mentions(Failure::of([&] { reopen(); }).message, "version 5"));
  write_file(file_, {});
  EXPECT_TRUE(mentions(Failure::of([&] { reopen(); }).message, "not a mendfs database"));
}

TEST_F(Meta, WhatSqliteSpillsStaysBesideTheDatabase) {
  Database reader(file_, Database::Mode::kReadOnly);
  reader.run_script(R"(
      CREATE TEMP TABLE names(name); PRAGMA temp.cache_size = 1;
      INSERT INTO names VALUES (zeroblob(10000000)))");
  std::vector<stdfs::path> folders;
  for (const auto& descriptor : stdfs::directory_iterator("/proc/self/fd")) {
    const stdfs::path file = stdfs::read_symlink(descriptor.path());
    if (file.filename().native().starts_with("etilqs_")) folders.push_back(file.parent_path());
  }
  ASSERT_FALSE(folders.empty());
  for (const stdfs::path& folder : folders) EXPECT_EQ(folder, file_.parent_path());
}

TEST_F(Meta, ExtentsFollowAByteByByteModel) {
  std::mt19937_64 random(7);
  Extents extents(database());
  const InodeId inode{5};
  // For each byte: its segment, or 0 in a hole, and its place there.
  using Model = std::vector<std::pair<std::uint64_t, std::uint64_t>>;
  Model model(300);
  for (std::uint64_t segment = 1; segment < 400; ++segment) {
    const std::uint64_t from = random() % 250;
    const std::uint64_t to = from + 1 + random() % 50;
    const bool fill = random() % 3 != 0;
    extents.punch(inode, from, to);
    if (fill) extents.insert({inode, from, to - from, segment});
    for (std::uint64_t at = from; at < to; ++at) {
      model[at] = {fill ? segment : 0, fill ? at - from : 0};
    }

    const std::uint64_t first = random() % 300;
    Model seen(300 - first);
    for (const Extent& extent : extents.within(inode, first, 300)) {
      for (std::uint64_t i = 0; i < extent.length; ++i) {
        seen.at(extent.start + i - first) = {extent.segment, extent.skip + i};
      }
    }
    ASSERT_EQ(seen, Model(model.begin() + static_cast<std::ptrdiff_t>(first), model.end()));
  }
}

TEST_F(Meta, TheScrubberIsGivenTheOldestSegmentUnlessOneIsDatedInTheFuture) {
  Segments segments(database());
  segments.insert({1}, 300);
  segments.insert({2}, 100);
  segments.insert({3}, 200);
  EXPECT_EQ(segments.next_to_scrub(1000)->segment, 2);
  segments.set_scrubbed(2, 1000);
  EXPECT_EQ(segments.next_to_scrub(1000)->segment, 3);
  EXPECT_EQ(segments.next_to_scrub(500)->segment, 2);
}

TEST_F(Meta, MendingGivesANamelessFileANameAndCorrectsTheCounts) {
  const InodeId file = add_file("a");
  add_file("b");
  database().run_script(R"(
      DELETE FROM entries WHERE inode = 2; DELETE FROM inodes WHERE id = 3;
      UPDATE inodes SET links = 7, allocated = 9; UPDATE counters SET next_inode = 1)");
  EXPECT_GE(audit(database()).size(), 5);
  repair(database());
  EXPECT_EQ(audit(database()), std::vector<std::string>());
  EXPECT_EQ(tree().paths_of(file), std::vector<std::string>{"/lost+found-2"});
}

}  // namespace
}  // namespace mendfs::testing

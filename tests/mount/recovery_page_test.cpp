// Runs the commands of docs/recovery.md as that page has them.

#include <csignal>
#include <map>
#include <set>
#include <sstream>

#include "tests/mount/real_mount.h"

namespace mendfs::testing {
namespace {

/// For each heading, the commands in its numbered steps, by the number of the step.
using Procedures = std::map<std::string, std::multimap<int, std::string>>;

Procedures procedures_in(const std::string& page) {
  Procedures procedures;
  std::istringstream lines(page);
  std::string heading;
  int step = 0;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("## ")) heading = line.substr(3);
    if (!line.starts_with("   ")) step = line.find(". ") == 1 ? line[0] - '0' : 0;
    std::istringstream pieces(line);
    for (std::string text, code;
         std::getline(pieces, text, '`') && std::getline(pieces, code, '`');) {
      if (step != 0 && code.find(' ') != std::string::npos) procedures[heading].emplace(step, code);
    }
  }
  return procedures;
}

class RecoveryPage : public RealMount {
 protected:
  /// The volume is mounted, with one file.
  void begin(const std::string& heading, const std::string& spec, std::size_t disks) {
    steps_ = procedures().at(heading);
    create(spec, disks);
    mount();
    first_ = put("first", 100'000);
    names_ = {{"VOLUME", {volume_}},
              {"VOLUME/metadata.db", {volume_ / "metadata.db"}},
              {"DIR", {mount_}},
              {"DISK...", disks_},
              {"NEW_VOLUME", {scratch_ / "new volume"}},
              {"OLD_VOLUME", {scratch_ / "old volume"}},
              {"NEW_DIR", {other_mount_}},
              {"SAFE_PLACE", {scratch_.make("safe")}},
              {"mendfs", {MENDFS_PROGRAM}}};
  }

  void TearDown() override {
    for (const auto& [number, command] : steps_) {
      EXPECT_TRUE(done_.contains({number, command})) << "never run: " << command;
    }
    RealMount::TearDown();
  }

  Procedures procedures() {
    return procedures_in(run({"cat", MENDFS_SOURCE "/docs/recovery.md"}).out);
  }

  /// Runs one command of a step.
  Outcome step(int number, int index = 0) {
    const auto found = std::next(steps_.lower_bound(number), index);
    if (index >= static_cast<int>(steps_.count(number))) {
      throw Error(EINVAL, "the step has no such command");
    }
    done_.insert(*found);
    Words words;
    std::istringstream line(found->second);
    for (std::string word; line >> word;) {
      const auto name = names_.find(word);
      if (name == names_.end()) {
        words.push_back(word);
      } else {
        words.insert(words.end(), name->second.begin(), name->second.end());
      }
    }
    return run(words);
  }

  /// Runs all the commands of each, which must succeed.
  void steps(std::initializer_list<int> numbers) {
    for (const int number : numbers) {
      for (int i = 0; i < static_cast<int>(steps_.count(number)); ++i) {
        ASSERT_TRUE(step(number, i).ok()) << "step " << number;
      }
    }
  }

  /// Copies the disks, deletes "first", and writes "second".
  std::vector<stdfs::path> back_up_and_move_on() {
    unmount();
    std::vector<stdfs::path> backups;
    for (const stdfs::path& disk : disks_) {
      stdfs::copy(disk, backups.emplace_back(disk.native() + ".backup"),
                  stdfs::copy_options::recursive);
    }
    mount();
    stdfs::remove(mount_ / "first");
    second_ = put("second", 50'000);
    return backups;
  }

  static void put_in_place(const stdfs::path& from, const stdfs::path& disk) {
    stdfs::remove_all(disk);
    stdfs::rename(from, disk);
  }

  void expect_first_in(const stdfs::path& directory) const {
    EXPECT_TRUE(same_bytes(read_file(directory / "first"), first_));
  }

  stdfs::path other_mount_ = scratch_.make("other mount");
  std::map<std::string, std::vector<stdfs::path>> names_;
  Bytes first_;
  Bytes second_;

 private:
  std::multimap<int, std::string> steps_;
  std::set<std::pair<int, std::string>> done_;
};

TEST_F(RecoveryPage, EachProcedureHasATestHere) {
  const std::string source = run({"cat", MENDFS_SOURCE "/tests/mount/recovery_page_test.cpp"}).out;
  ASSERT_FALSE(procedures().empty());
  for (const auto& [heading, commands] : procedures()) {
    EXPECT_NE(source.find("begin(\"" + heading + "\""), std::string::npos) << heading;
  }
}

TEST_F(RecoveryPage, AfterACrashAMountIsEnoughOrElseForce) {
  begin("The machine crashed", "mirror:2", 4);
  ASSERT_EQ(::kill(daemon_pid(), SIGKILL), 0);
  ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  steps({1});
  expect_first_in(mount_);

  ASSERT_EQ(::kill(daemon_pid(), SIGKILL), 0);
  ASSERT_TRUE(eventually([&] { return status().at("mount_point").is_null(); }));
  for (const std::size_t disk : {0, 1}) empty_directory(disks_[disk]);
  EXPECT_TRUE(mentions(step(1).err, "read-only"));
  steps({2, 3});
  EXPECT_EQ(status().at("read_only"), false);
}

TEST_F(RecoveryPage, ALostDatabaseIsRecoveredInPlace) {
  begin("The database is lost, damaged or old", "mirror:3", 3);
  ASSERT_TRUE(eventually([&] { return stdfs::exists(volume_ / "mendfs.ballast"); }));
  unmount();
  steps({1, 2, 4});
  expect_first_in(mount_);

  unmount();
  names_["DISK..."] = {disks_[0]};
  steps({1});
  EXPECT_TRUE(step(2).refused("name more disks"));
  steps({3});
  EXPECT_TRUE(mendfs({"mount", volume_, mount_, "-o", "ro"}).ok());
  expect_first_in(mount_);
}

TEST_F(RecoveryPage, ADeadDiskIsReplaced) {
  begin("A disk died", "rs:2+1", 3);
  empty_directory(disks_[1]);
  names_["OLD"] = {disks_[1]};
  names_["NEW"] = {scratch_.make("new")};
  steps({1, 3});
  EXPECT_EQ(status().at("state"), "healthy");
  expect_first_in(mount_);
}

TEST_F(RecoveryPage, MovedAndUnlabelledDisksAreTakenInWithNoRebuild) {
  begin("Disks are at new paths, or have lost their labels", "rs:2+1", 3);
  unmount();
  stdfs::rename(disks_[0], scratch_ / "moved");
  for (const char* label : {"mendfs.label", "mendfs.label.copy"}) stdfs::remove(disks_[1] / label);
  names_["DISK..."] = {scratch_ / "moved", disks_[1]};
  steps({1});
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
  empty_directory(disks_[2]);
  mount();
  expect_first_in(mount_);
}

TEST_F(RecoveryPage, ABackupIsReadWhereItLiesAndStaysAsItIs) {
  begin("Get files from a backup of the disks", "rs:2+1", 3);
  const std::vector<stdfs::path> backups = names_["BACKUP..."] = back_up_and_move_on();
  const auto before = fingerprint(backups[0]);
  steps({1});
  EXPECT_TRUE(mendfs({"mount", scratch_ / "new volume", other_mount_}).refused("-o ro"));
  steps({2});
  expect_first_in(other_mount_);
  steps({3});
  EXPECT_EQ(fingerprint(backups[0]), before);
  EXPECT_EQ(status().at("state"), "healthy");
}

TEST_F(RecoveryPage, AllDisksAreRestoredEvenIfTheyAreMountedFirst) {
  begin("Restore all disks from a backup", "rs:2+1", 3);
  const std::vector<stdfs::path> backups = back_up_and_move_on();
  steps({1});
  for (std::size_t i = 0; i < disks_.size(); ++i) put_in_place(backups[i], disks_[i]);
  const auto before = fingerprint(disks_[0]);
  EXPECT_TRUE(mentions(mendfs({"mount", volume_, mount_}).err, "as from a backup"));
  unmount();
  EXPECT_FALSE(mendfs({"scrub", volume_, "--force"}).ok());
  EXPECT_TRUE(mendfs({"disk", "add", volume_, disks_[0], disks_[1], disks_[2], "--rejoin"})
                  .refused("cannot be read"));
  EXPECT_TRUE(mentions(status().at("advice").back(), "only read-only"));
  EXPECT_EQ(fingerprint(disks_[0]), before);
  steps({3, 4});
  expect_first_in(mount_);
  EXPECT_FALSE(stdfs::exists(mount_ / "second"));
}

TEST_F(RecoveryPage, OneRestoredDiskRejoins) {
  begin("Restore one disk from a backup", "rs:2+1", 3);
  const std::vector<stdfs::path> backups = back_up_and_move_on();
  stdfs::rename(disks_[1], scratch_ / "dead");
  stdfs::rename(backups[1], disks_[1]);
  ASSERT_TRUE(eventually([&] { return status().at("disks").at(1).at("standing") == "restored"; }));
  EXPECT_TRUE(mentions(step(1).out, "--rejoin"));
  names_["DISK"] = {disks_[1]};
  steps({2, 3});
  EXPECT_EQ(status().at("state"), "healthy");
  EXPECT_GT(status().at("set_aside").at("files"), 0);
  EXPECT_EQ(status().at("disks").at(1).at("bad_shards"), 0);
}

TEST_F(RecoveryPage, ACloneAndItsOriginalGoTheirOwnWays) {
  begin("Make a test clone", "rs:2+1", 3);
  steps({1});
  for (const stdfs::path& disk : disks_) {
    names_["DISK"] = {disk};
    names_["COPY"] = {names_["COPY..."].emplace_back(disk.native() + " copy")};
    steps({2});
  }
  const auto before = fingerprint(disks_[0]);
  steps({3});
  EXPECT_EQ(fingerprint(disks_[0]), before);
  steps({4});
  expect_first_in(other_mount_);
  stdfs::remove(other_mount_ / "first");
  ASSERT_TRUE(mendfs({"unmount", other_mount_}).ok());

  unmount();
  put_in_place(names_["COPY..."][0], disks_[0]);
  mount();
  expect_first_in(mount_);
  EXPECT_EQ(status().at("disks").at(0).at("written_apart"), true);
}

TEST_F(RecoveryPage, OnePartOfASplitPoolIsReadAndThenRejoins) {
  begin("The pool was split", "mirror:2", 2);
  unmount();
  const stdfs::path apart = scratch_ / "apart";
  stdfs::rename(disks_[1], apart);
  ASSERT_TRUE(mendfs({"recover", scratch_ / "theirs", apart}).ok());
  ASSERT_TRUE(mendfs({"mount", scratch_ / "theirs", mount_}).ok());
  const Bytes theirs = put("theirs", 1000);
  remount();
  put("ours", 2000);
  unmount();

  names_["OTHER..."] = {apart};
  ASSERT_TRUE(step(2, 0).ok());
  ASSERT_TRUE(step(2, 1).ok());
  EXPECT_TRUE(same_bytes(read_file(other_mount_ / "theirs"), theirs));
  ASSERT_TRUE(step(2, 2).ok());
  steps({3, 4});
  EXPECT_EQ(status().at("state"), "healthy");
}

TEST_F(RecoveryPage, WhatIsSetAsideIsReadAndThenPurged) {
  begin("Files are set aside", "mirror:2", 2);
  const std::vector<stdfs::path> backups = back_up_and_move_on();
  unmount();
  put_in_place(backups[1], disks_[1]);
  ASSERT_TRUE(mendfs({"disk", "add", volume_, disks_[1], "--rejoin"}).ok());
  ASSERT_TRUE(mendfs({"scrub", volume_}).ok());

  const Outcome listing = step(1);
  ASSERT_TRUE(listing.ok());
  const std::size_t last_row = listing.out.rfind("\n  ");
  ASSERT_NE(last_row, std::string::npos) << listing.out;
  names_["STATE"] = {listing.out.substr(last_row + 3, 12)};
  ASSERT_TRUE(step(2, 0).ok());
  ASSERT_TRUE(step(2, 1).ok());
  expect_first_in(other_mount_);
  ASSERT_TRUE(step(2, 2).ok());

  const auto before = fingerprint(disks_[1]);
  EXPECT_TRUE(mentions(step(3).out, disks_[1]));
  EXPECT_TRUE(run({"sh", "-c", "\"$0\" purge \"$1\" </dev/null", MENDFS_PROGRAM, volume_})
                  .refused("--yes"));
  EXPECT_EQ(fingerprint(disks_[1]), before);
  steps({4});
  EXPECT_EQ(status().at("set_aside").at("files"), 0);
  EXPECT_EQ(shards_on(1).size(), 1);
  EXPECT_FALSE(stdfs::exists(disks_[1] / "mendfs.aside"));
  EXPECT_TRUE(mendfs({"fsck", volume_}).ok());
}

TEST_F(RecoveryPage, LostDataIsNamedAndTheVolumeIsWholeWithoutIt) {
  begin("Data is lost", "rs:2+1", 3);
  unmount();
  for (const std::size_t disk : {0, 1, 2}) stdfs::remove(shards_on(disk).at(0));
  const Outcome check = step(2);
  EXPECT_TRUE(check.exited(4));
  EXPECT_TRUE(mentions(check.out, "/first"));
  mount();
  stdfs::remove(mount_ / "first");
  unmount();
  steps({4});
  EXPECT_EQ(status().at("state"), "healthy");
}

}  // namespace
}  // namespace mendfs::testing

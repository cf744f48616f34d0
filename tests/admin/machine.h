#pragma once

#include <functional>
#include <string>
#include <vector>

#include "codec/layout.h"
#include "tests/admin/auditor.h"
#include "tests/admin/daemon.h"
#include "tools/cli/passphrase.h"

namespace mendfs::testing::admin {

using Paths = std::vector<stdfs::path>;

/// A place for a pool: bays, each a directory that is empty or holds a disk, and VOLUME
/// directories.
struct Site {
  Paths bays;
  /// The first is the one in use.
  Paths volumes;
};

struct Outcome {
  Failure failure;
  int code = 0;
  /// All that it printed, and the failure's message.
  std::string text;

  [[nodiscard]] bool says(std::string_view words) const {
    return text.find(words) != std::string::npos;
  }
};

struct Command {
  std::string name;
  stdfs::path volume;
  /// Returns the exit code.
  std::function<int(const tools::Keyed&)> run;
  bool only_reads = false;
  /// With no reach, it has that of the volume.
  Step step;
};

/// Two sites, a shelf, and at most one mount. All that mendfs does on it is audited, and throws
/// Breach if it breaks a promise.
class Machine {
 public:
  /// Creates a volume on the first `disks` bays of the first site.
  Machine(const codec::Layout& layout, std::size_t disks, bool is_encrypted);

  std::array<Site, 2> sites;

  void note(std::string line) { story_.push_back(std::move(line)); }
  /// All that has happened, a line each.
  [[nodiscard]] std::string story() const;

  // What the admin does by hand. After a change to the bays, call notice_disks().

  [[nodiscard]] bool has_disk(const stdfs::path& path) const;
  [[nodiscard]] static bool has_database(const stdfs::path& volume);
  [[nodiscard]] Paths shelf() const;
  /// A path that is not in use, for a backup.
  [[nodiscard]] stdfs::path new_path(const std::string& kind);
  /// These replace whatever is at `to`, in one step. Either end may be a backup.
  void copy_disk(const stdfs::path& from, const stdfs::path& to);
  void copy_volume(const stdfs::path& from, const stdfs::path& to);
  void move_disk(const stdfs::path& from, const stdfs::path& to);
  /// Returns where it is now.
  stdfs::path shelve(const stdfs::path& bay);
  void erase_labels(const stdfs::path& disk);
  void notice_disks();

  // What mendfs does.

  /// Null if nothing is mounted.
  [[nodiscard]] Daemon* daemon() { return daemon_.get(); }
  /// The text says why it is read-only, if it is.
  Outcome mount(const stdfs::path& volume, bool read_only, bool force);
  void unmount();
  void kill();
  /// Has the daemon do something that may fail, and then reads every file. Returns what it could.
  std::set<Version> use(const std::string& name, const std::function<void(Daemon&)>& work,
                        bool is_users = false);
  Outcome run(const Command& command);

  [[nodiscard]] bool is_encrypted() const { return !passphrases_.empty(); }
  [[nodiscard]] const Auditor& auditor() const { return *auditor_; }

 private:
  [[nodiscard]] const Site* site_of(const stdfs::path& volume) const;
  [[nodiscard]] std::set<stdfs::path> reach_of(const stdfs::path& volume);
  [[nodiscard]] std::optional<backend::Position> position_of(const stdfs::path& volume);
  /// Tries each passphrase until one is not rejected, and sets `accepted` to that.
  Outcome with_passphrases(const std::function<int(const tools::Keyed&)>& work,
                           std::string& accepted);
  void expect_passphrase(const State* history, const std::string& accepted) const;
  void note_outcome(const Outcome& outcome);

  Scratch scratch_;
  std::vector<std::string> story_;
  std::size_t paths_made_ = 0;
  /// Newest first. None if it is not encrypted.
  std::vector<std::string> passphrases_;
  std::optional<Auditor> auditor_;
  std::map<stdfs::path, Drive> backups_;
  /// For each VOLUME directory or backup of one: where it was when it last wrote.
  std::map<stdfs::path, stdfs::path> homes_;
  /// A copy of a VOLUME has been opened while its original was gone, and so owns the other site.
  bool are_sites_joined_ = false;
  /// The epochs in which the admin agreed that damaged rows count as right.
  std::vector<RecordName> accepted_damage_;
  std::set<stdfs::path> daemons_reach_;
  std::unique_ptr<Daemon> daemon_;
};

}  // namespace mendfs::testing::admin

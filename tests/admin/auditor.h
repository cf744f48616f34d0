#pragma once

#include <functional>
#include <list>
#include <stdexcept>

#include "tests/admin/disk_reader.h"

namespace mendfs::testing::admin {

class Breach : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What the auditor knows of a disk. It goes along when the disk is moved or copied.
struct Drive {
  /// What it held when a history took it in, although it was not in step.
  struct Relic {
    DiskImage files;
    /// The versions that a history has had while it wrote the disk. They are its own to delete.
    std::set<Version> live;
  };

  DiskImage image;
  /// The member that its label last named.
  Uuid member{};
  /// The steps that wrote to it, or to the disk that it is a copy of.
  std::set<std::size_t> steps;
  std::vector<Relic> relics;
};

/// Something that mendfs is about to do.
struct Step {
  /// The disks that it may write.
  std::set<stdfs::path> reach;
  /// The user has confirmed the loss of what is set aside.
  bool purges = false;
  /// It commits a change that a user made.
  bool is_users = false;
  /// The passphrase that it sets, if it succeeds.
  std::optional<std::string> new_passphrase;
};

/// Looks at every disk after each step, and throws Breach if mendfs has destroyed what it had no
/// right to, has written out of its reach, or has changed a history's passphrase.
class Auditor {
 public:
  /// An empty passphrase is none.
  Auditor(backend::Identity identity, std::string passphrase)
      : reader_(std::move(identity)), first_passphrase_(std::move(passphrase)) {}

  /// Every directory that holds a disk or could, but for the backups.
  std::map<stdfs::path, Drive> drives;

  /// Takes note of a change that the admin made to a disk.
  void reread(const stdfs::path& path);

  /// `open_at` is where the volume's history stands, if it is mounted. Returns the disks that
  /// changed.
  std::vector<stdfs::path> audit(const Step& step, const std::optional<backend::Position>& open_at);

  /// The history that the last step wrote. Null if it wrote none.
  [[nodiscard]] const State* last_written() const { return last_written_; }

  [[nodiscard]] const std::string& passphrase_of(const State& history) const;
  [[nodiscard]] const DiskReader& reader() const { return reader_; }
  [[nodiscard]] std::map<Version, const State*> recoverable() const;

 private:
  /// A step that wrote.
  struct Write {
    RecordName last;
    /// Otherwise the history has no trace of it.
    bool has_record = false;
    bool is_users = false;
    std::optional<std::string> new_passphrase;
    std::set<Uuid> members;
    /// Those of the members that it gave a new label.
    std::set<Uuid> stamped;
  };
  using Images = std::map<stdfs::path, DiskImage>;

  [[nodiscard]] bool is_in_step(const Drive& drive, const State& history, const Step& step) const;
  void expect_no_loss(const Images& after, const std::set<stdfs::path>& among,
                      const State* history) const;
  void expect_passphrase(const DiskImage& image, const State& history) const;
  void note_write(const Step& step, Images after, const State* history);

  DiskReader reader_;
  std::string first_passphrase_;
  std::vector<Write> writes_;
  const State* last_written_ = nullptr;
};

}  // namespace mendfs::testing::admin

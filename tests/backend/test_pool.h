#pragma once

#include <optional>

#include "backend/disk/pool.h"
#include "tests/support/faulty_disks.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {

/// Labelled directories, and a writable pool of them.
class TestPool {
 public:
  explicit TestPool(std::size_t count, Clock::duration io_timeout = std::chrono::minutes(1))
      : paths(scratch.make_disks(count)), io_timeout_(io_timeout) {
    for (std::size_t i = 0; i < count; ++i) {
      members.push_back({static_cast<backend::DiskId>(i + 1), random_uuid(), paths[i], i});
      ids.push_back(members.back().id);
      backend::write_label(*backend::open_posix_directory(paths[i]), {volume, members[i].uuid});
    }
    reopen();
  }

  /// As the next writer.
  void reopen() {
    pool_.emplace(backend::Identity{volume}, faults.opener(), io_timeout_);
    for (const backend::Member& member : members) pool_->add(member);
    epoch = {epoch.number + 1, random_number()};
    pool_->begin_epoch(epoch);
  }

  void pull(std::size_t disk) {
    stdfs::rename(paths[disk], paths[disk].native() + ".away");
    pool_->probe();
  }

  void put_back(std::size_t disk) {
    stdfs::rename(paths[disk].native() + ".away", paths[disk]);
    pool_->probe();
  }

  backend::Pool& operator*() { return *pool_; }
  backend::Pool* operator->() { return &*pool_; }
  [[nodiscard]] backend::DiskState state(std::size_t disk) const {
    return pool_->state_of(ids[disk]);
  }

  Scratch scratch;
  FaultyDisks faults;
  Uuid volume = random_uuid();
  backend::Epoch epoch;
  std::vector<stdfs::path> paths;
  std::vector<backend::Member> members;
  std::vector<backend::DiskId> ids;

 private:
  Clock::duration io_timeout_;
  std::optional<backend::Pool> pool_;
};

}  // namespace mendfs::testing

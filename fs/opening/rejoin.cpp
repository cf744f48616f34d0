#include "fs/opening/rejoin.h"

#include <fmt/core.h>

#include "backend/log/aside.h"
#include "fs/state/catalogue.h"
#include "meta/deletions.h"

namespace mendfs::fs {
namespace {

/// Runs `work` on the disk's own queue, which enforces the I/O timeout.
void with_lock_on(const backend::Pool& pool, const Options& options, const backend::Member& member,
                  std::function<void(backend::Directory&)> work) {
  auto job = [open = options.open_directory, path = member.path,
              work = std::move(work)](backend::Disk&) {
    const std::unique_ptr<backend::Directory> directory = open(path);
    if (!directory->try_lock()) {
      throw Error(EBUSY, "another mendfs is writing to it; unmount that one first");
    }
    work(*directory);
  };
  if (const Failure failure = pool.submit(member.id, backend::IoClass::kWrite, job).wait()) {
    throw Error(failure.code,
                fmt::format("cannot take in {}: {}", member.path.native(), failure.message));
  }
}

}  // namespace

void expect_no_writer(const backend::Pool& pool, const Options& options,
                      const backend::Member& member) {
  with_lock_on(pool, options, member, [](backend::Directory&) {});
}

void reset_disk(const backend::Pool& pool, const Options& options, const backend::Member& member,
                bool keeps_log) {
  // The label has no epoch: the disk's old one may be as high as ours, and look like a takeover.
  const backend::Label label{
      .volume = pool.volume(), .disk = member.uuid, .key_slot = pool.key_slot()};
  with_lock_on(pool, options, member,
               [label, keeps_log, key = pool.identity().key](backend::Directory& disk) {
                 if (!keeps_log) set_log_aside(disk, shards_in(disk, backend::kLogFolder));
                 write_label(disk, label, key.get());
               });
  pool.forget_stamp(member.id);
  pool.look_for_at(member.id, member.path);
}

void forget_deletions(meta::Database& database, backend::DiskId disk, std::uint64_t number) {
  meta::Deletions(database).erase_all_on(number_of(disk));
  meta::Settings(database).set_log_from_epoch(number_of(disk), number);
}

}  // namespace mendfs::fs

#include "fs/state/write_access.h"

namespace mendfs::fs {

std::string WriteAccess::read_only_reason() const {
  if (is_writable()) return "";
  if (pool.is_fenced()) return "another daemon has taken over its disks; unmount this one";
  if (is_rescue) return "it was made by `mendfs recover --read-only`";
  return doubt.empty() ? "it was mounted with `-o ro`; mount it without, or with `-o remount,rw`"
                       : doubt;
}

void WriteAccess::expect_writable() const {
  if (is_writable() || (is_dry_run && doubt.empty())) return;
  throw Error(EROFS, "the volume is read-only: " + read_only_reason());
}

void WriteAccess::begin_changes() const {
  if (is_dry_run) throw Error(kDryRunOver, "the command was only a dry run");
}

}  // namespace mendfs::fs

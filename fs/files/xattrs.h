#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "fs/commit/admission.h"
#include "fs/files/inodes.h"

namespace mendfs::fs {

/// The ACLs that a new inode takes from its directory. Empty where it has none.
struct Inheritance {
  /// Narrows `mode` by the directory's default ACL, or else by `umask`.
  Inheritance(const State& state, meta::InodeId directory, std::uint32_t& mode,
              std::uint32_t umask);

  void give_to(State& state, meta::InodeId inode) const;

  std::string access;
  std::string for_children;
};

/// Makes an inode's ACL, if it has one, agree with its mode.
void align_acl(State& state, const meta::Inode& inode);

/// Extended attributes, POSIX ACLs among them. Permissions are the kernel's to check. Any thread
/// may call it. Each call is atomic, and throws Error with the errno.
class Xattrs {
 public:
  Xattrs(Metadata& metadata, const WriteAccess& access, Admission& admission)
      : metadata_(metadata), access_(access), admission_(admission) {}

  [[nodiscard]] std::optional<std::string> get(meta::InodeId id, std::string_view name) const;

  /// Each name ends in a zero byte. Names in the "trusted" namespace appear only `with_trusted`.
  [[nodiscard]] std::string list(meta::InodeId id, bool with_trusted) const;

  /// `flags` are those of setxattr(2). Setting an ACL sets the mode too, and clears its setgid bit
  /// unless `may_keep_setgid`.
  void set(meta::InodeId id, std::string_view name, std::string_view value, int flags = 0,
           bool may_keep_setgid = true) const;

  void remove(meta::InodeId id, std::string_view name) const;

 private:
  Metadata& metadata_;
  const WriteAccess& access_;
  Admission& admission_;
};

}  // namespace mendfs::fs

#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fs/commit/admission.h"
#include "fs/files/inodes.h"

namespace mendfs::fs {

inline constexpr std::size_t kMaxNameBytes = 255;

/// A name in a directory.
struct Place {
  meta::InodeId parent{};
  std::string_view name;
};

struct NewInode {
  /// Type and permissions.
  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint64_t device = 0;
  std::string_view target;
  /// Ignored if the directory has a default ACL.
  std::uint32_t umask = 0;
};

/// The attributes to set.
struct Attributes {
  std::optional<std::uint32_t> permissions;
  std::optional<std::uint32_t> uid;
  std::optional<std::uint32_t> gid;
  std::optional<std::uint64_t> size;
  std::optional<meta::Time> atime;
  std::optional<meta::Time> mtime;
};

enum class RenameMode { kReplace, kNoReplace, kExchange };

/// Directories and inodes, by the rules of POSIX. Permissions are the kernel's to check. Any thread
/// may call it. Each call is atomic, also across a crash, and throws Error with the errno.
///
/// lookup(), make() and link() each give the caller a reference to the inode that they return. An
/// inode with no name lives until its last reference is forgotten.
class Names {
 public:
  Names(Metadata& metadata, const WriteAccess& access, Admission& admission,
        const AccessTimeUpdater& access_times)
      : metadata_(metadata), access_(access), admission_(admission), access_times_(access_times) {}

  [[nodiscard]] meta::Inode stat(meta::InodeId id) const;
  [[nodiscard]] std::string read_link(meta::InodeId id) const;
  [[nodiscard]] meta::Inode set_attributes(meta::InodeId id, const Attributes& attributes) const;

  /// The name may be "." for any inode, or "..".
  [[nodiscard]] std::optional<meta::Inode> lookup(Place place) const;
  [[nodiscard]] meta::Inode make(Place place, const NewInode& wanted) const;
  [[nodiscard]] meta::Inode link(meta::InodeId id, Place place) const;
  void forget(meta::InodeId id, std::uint64_t references) const;

  void unlink(Place place) const;
  void remove_directory(Place place) const;

  /// If `left_behind` is given, it is made under the old name in the same step, as a whiteout is.
  /// Returns the directories that have a new parent.
  std::vector<meta::InodeId> rename(Place from, Place to, RenameMode mode,
                                    const NewInode* left_behind = nullptr) const;

  enum class Visit { kStop, kNext, kNextAndReference };

  /// Calls `visit`, under the metadata lock, for each entry after cookie `after`. Cookie 0 starts
  /// with "." and "..".
  void list(meta::InodeId directory, std::uint64_t after,
            const std::function<Visit(const meta::Entry&)>& visit) const;

  /// Forgets all references, and so deletes every inode that has no name.
  void forget_all() const;

 private:
  /// Returns the lock under which to add a name. Throws if there is no space for the name.
  [[nodiscard]] Metadata::Lock lock_to_add(std::size_t text_bytes) const;

  Metadata& metadata_;
  const WriteAccess& access_;
  Admission& admission_;
  const AccessTimeUpdater& access_times_;
};

}  // namespace mendfs::fs

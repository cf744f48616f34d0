#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "meta/database.h"

namespace mendfs::meta {

enum class InodeId : std::uint64_t { kRoot = 1 };

struct Time {
  std::int64_t seconds = 0;
  std::uint32_t nanoseconds = 0;

  auto operator<=>(const Time&) const = default;
};

struct Inode {
  InodeId id{};
  /// Tells apart inodes that got the same number because a crash forgot the first.
  std::uint64_t generation = 0;
  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint32_t links = 0;
  std::uint64_t device = 0;
  std::uint64_t size = 0;
  /// The bytes that are not holes.
  std::uint64_t allocated = 0;
  Time atime;
  Time mtime;
  Time ctime;
};

struct Entry {
  std::string name;
  /// The entry's position in a listing, stable while other entries come and go. At least 3.
  std::uint64_t cookie = 0;
  Inode inode;
};

/// The rows of inodes and directory entries. It enforces no rule of POSIX.
class Tree {
 public:
  /// A directory changes with each of its entries, and a file with each write. So the updates of up
  /// to `most_held` inodes, and of the counters, stay in memory until store_updates().
  explicit Tree(Database& database, std::size_t most_held = 0)
      : database_(&database), most_held_(most_held) {}
  void store_updates();

  [[nodiscard]] std::optional<Inode> find(InodeId id) const;

  /// Gives `inode` the next number. `target` is for a symbolic link.
  void insert(Inode& inode, std::string_view target);
  void update(const Inode& inode);
  void erase(InodeId id);

  /// Sets an access time in memory only. Reads of the inode show it at once, and it is stored with
  /// the inode's next update, or by store_accesses(). Ignored if too many are pending.
  void note_access(InodeId id, Time time);
  void store_accesses(std::size_t limit);

  [[nodiscard]] std::string target_of(InodeId id) const;
  [[nodiscard]] std::uint64_t inode_count() const;

  /// Regular files with several names. This reads every inode.
  [[nodiscard]] std::vector<InodeId> linked_files();

  /// Inodes that have no name left.
  [[nodiscard]] std::vector<InodeId> orphans();

  [[nodiscard]] std::optional<InodeId> lookup(InodeId parent, std::string_view name) const;

  /// Points `name` at `inode`, whether or not the name exists.
  void set_entry(InodeId parent, std::string_view name, InodeId inode);
  void erase_entry(InodeId parent, std::string_view name);

  [[nodiscard]] bool has_entries(InodeId directory) const;

  /// The cookie that the next new entry will get, in any directory.
  [[nodiscard]] std::uint64_t next_cookie() const { return counters().next_cookie; }

  /// Up to `limit` entries whose cookies are above `after`.
  [[nodiscard]] std::vector<Entry> list(InodeId directory, std::uint64_t after,
                                        std::size_t limit) const;

  /// Empty for the root, and for an inode with no name.
  [[nodiscard]] std::optional<InodeId> parent_of(InodeId id) const;

  /// Every path from the root, such as "/a/b". None for an inode with no name.
  [[nodiscard]] std::vector<std::string> paths_of(InodeId id) const;

 private:
  struct Counters {
    std::uint64_t next_inode = 0;
    std::uint64_t next_cookie = 0;
    std::uint64_t inodes = 0;
  };

  /// A stored row, with any pending update and access time applied.
  [[nodiscard]] Inode as_of_now(const Inode& stored) const;
  [[nodiscard]] Inode with_access(Inode inode) const;
  [[nodiscard]] Counters counters() const;
  void update(const Counters& counters);
  void keep_within_limit();

  Database* database_;
  std::size_t most_held_;
  std::map<InodeId, Inode> updates_;
  std::optional<Counters> counters_;
  std::unordered_map<InodeId, Time> accesses_;
};

}  // namespace mendfs::meta

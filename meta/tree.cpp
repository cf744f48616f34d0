#include "meta/tree.h"

#include <sqlite3.h>

#include <set>

namespace mendfs::meta {
namespace {

/// Reads `leading`, and then the columns of an inode in the order of its table.
template <typename... Leading>
bool next_inode(Query& rows, Inode& inode, Leading&... leading) {
  return rows.next(leading..., inode.id, inode.generation, inode.mode, inode.uid, inode.gid,
                   inode.links, inode.device, inode.size, inode.allocated, inode.atime.seconds,
                   inode.atime.nanoseconds, inode.mtime.seconds, inode.mtime.nanoseconds,
                   inode.ctime.seconds, inode.ctime.nanoseconds);
}

/// Binds the columns of an inode in the order of its table, and then `trailing`.
template <typename... Trailing>
void run_with_inode(Database& database, const char* sql, const Inode& inode,
                    const Trailing&... trailing) {
  database.run(sql, inode.id, inode.generation, inode.mode, inode.uid, inode.gid, inode.links,
               inode.device, inode.size, inode.allocated, inode.atime.seconds,
               inode.atime.nanoseconds, inode.mtime.seconds, inode.mtime.nanoseconds,
               inode.ctime.seconds, inode.ctime.nanoseconds, trailing...);
}

}  // namespace

std::optional<Inode> Tree::find(InodeId id) const {
  if (const auto held = updates_.find(id); held != updates_.end()) return with_access(held->second);
  Query rows = database_->query("SELECT * FROM inodes WHERE id = ?", id);
  Inode inode;
  return next_inode(rows, inode) ? std::optional(with_access(inode)) : std::nullopt;
}

Inode Tree::as_of_now(const Inode& stored) const {
  const auto held = updates_.find(stored.id);
  return with_access(held != updates_.end() ? held->second : stored);
}

Inode Tree::with_access(Inode inode) const {
  if (const auto found = accesses_.find(inode.id); found != accesses_.end()) {
    inode.atime = found->second;
  }
  return inode;
}

Tree::Counters Tree::counters() const {
  if (counters_) return *counters_;
  Counters stored;
  if (!database_->query("SELECT next_inode, next_cookie, inodes FROM counters")
           .next(stored.next_inode, stored.next_cookie, stored.inodes)) {
    throw DatabaseError("its counters of inodes and entries are missing");
  }
  return stored;
}

void Tree::update(const Counters& counters) {
  counters_ = counters;
  keep_within_limit();
}

void Tree::keep_within_limit() {
  if (updates_.size() >= most_held_) store_updates();
}

void Tree::store_updates() {
  for (const auto& [id, inode] : updates_) {
    run_with_inode(*database_, R"(
        UPDATE inodes SET (generation, mode, uid, gid, links, device, size, allocated,
                           atime, atime_ns, mtime, mtime_ns, ctime, ctime_ns)
                        = (?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)
        WHERE id = ?1)",
                   inode);
  }
  updates_.clear();
  if (!counters_) return;
  database_->run("UPDATE counters SET next_inode = ?, next_cookie = ?, inodes = ?",
                 counters_->next_inode, counters_->next_cookie, counters_->inodes);
  counters_.reset();
}

void Tree::note_access(InodeId id, Time time) {
  constexpr std::size_t kMostAccesses = 250'000;
  if (accesses_.size() < kMostAccesses || accesses_.contains(id)) accesses_[id] = time;
}

void Tree::store_accesses(std::size_t limit) {
  // Store pending updates first, or their older access times would overwrite the new ones.
  store_updates();
  for (; limit > 0 && !accesses_.empty(); --limit) {
    const auto [id, time] = *accesses_.begin();
    database_->run("UPDATE inodes SET atime = ?, atime_ns = ? WHERE id = ?", time.seconds,
                   time.nanoseconds, id);
    accesses_.erase(id);
  }
}

void Tree::insert(Inode& inode, std::string_view target) {
  Counters next = counters();
  inode.id = InodeId{next.next_inode++};
  ++next.inodes;
  run_with_inode(*database_, "INSERT INTO inodes VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", inode,
                 target);
  update(next);
}

void Tree::update(const Inode& inode) {
  // Fail as an SQL statement would, so that the rest of the operation is not committed alone.
  database_->expect_no_failure();
  try {
    updates_[inode.id] = inode;
  } catch (const std::bad_alloc&) {
    database_->check(SQLITE_NOMEM);
  }
  accesses_.erase(inode.id);
  keep_within_limit();
}

void Tree::erase(InodeId id) {
  Counters next = counters();
  --next.inodes;
  database_->run("DELETE FROM inodes WHERE id = ?", id);
  updates_.erase(id);
  accesses_.erase(id);
  update(next);
}

std::string Tree::target_of(InodeId id) const {
  return database_->value<std::string>("SELECT target FROM inodes WHERE id = ?", id).value_or("");
}

std::uint64_t Tree::inode_count() const { return counters().inodes; }

std::vector<InodeId> Tree::linked_files() {
  store_updates();
  return database_->column<InodeId>(
      "SELECT id FROM inodes WHERE links > 1 AND mode & 0xf000 = 0x8000");
}

std::vector<InodeId> Tree::orphans() {
  store_updates();
  return database_->column<InodeId>(R"(
      SELECT id FROM inodes
      WHERE links = 0 AND id <> 1 AND NOT EXISTS (SELECT 1 FROM entries WHERE inode = id))");
}

std::optional<InodeId> Tree::lookup(InodeId parent, std::string_view name) const {
  return database_->value<InodeId>("SELECT inode FROM entries WHERE parent = ? AND name = ?",
                                   parent, name);
}

void Tree::set_entry(InodeId parent, std::string_view name, InodeId inode) {
  Counters next = counters();
  database_->run(
      "INSERT INTO entries VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET inode = excluded.inode",
      parent, name, inode, next.next_cookie++);
  update(next);
}

void Tree::erase_entry(InodeId parent, std::string_view name) {
  database_->run("DELETE FROM entries WHERE parent = ? AND name = ?", parent, name);
}

bool Tree::has_entries(InodeId directory) const {
  return database_->query("SELECT 1 FROM entries WHERE parent = ?", directory).next();
}

std::vector<Entry> Tree::list(InodeId directory, std::uint64_t after, std::size_t limit) const {
  Query rows = database_->query(R"(
      SELECT name, cookie, inodes.* FROM entries CROSS JOIN inodes ON id = inode
      WHERE parent = ? AND cookie > ? ORDER BY cookie)",
                                directory, after);
  std::vector<Entry> entries;
  for (Entry entry;
       entries.size() < limit && next_inode(rows, entry.inode, entry.name, entry.cookie);) {
    entries.push_back({entry.name, entry.cookie, as_of_now(entry.inode)});
  }
  return entries;
}

std::optional<InodeId> Tree::parent_of(InodeId id) const {
  return database_->value<InodeId>("SELECT parent FROM entries WHERE inode = ?", id);
}

std::vector<std::string> Tree::paths_of(InodeId id) const {
  const auto names_of = [this](InodeId inode) {
    std::vector<std::pair<InodeId, std::string>> names;
    Query rows = database_->query("SELECT parent, name FROM entries WHERE inode = ?", inode);
    for (std::pair<InodeId, std::string> name; rows.next(name.first, name.second);) {
      names.push_back(name);
    }
    return names;
  };
  if (id == InodeId::kRoot) return {"/"};
  std::vector<std::string> paths;
  for (auto [above, path] : names_of(id)) {
    // A damaged tree may have a loop.
    for (std::set<InodeId> seen; above != InodeId::kRoot && seen.insert(above).second;) {
      const auto names = names_of(above);
      if (names.empty()) break;
      above = names.front().first;
      path.insert(0, names.front().second + "/");
    }
    if (above == InodeId::kRoot) paths.push_back("/" + path);
  }
  return paths;
}

}  // namespace mendfs::meta

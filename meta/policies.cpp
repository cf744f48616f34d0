#include "meta/policies.h"

namespace mendfs::meta {

Policies::Policies(Database& database)
    : database_(&database), may_be_any_(database.query("SELECT 1 FROM policies").next()) {}

Policy Policies::of(InodeId inode) const {
  Policy policy;
  if (may_be_any_) {
    database_->query("SELECT layout, is_own, pending FROM policies WHERE inode = ?", inode)
        .next(policy.layout, policy.is_own, policy.pending);
  }
  return policy;
}

void Policies::put(InodeId inode, const Policy& policy) {
  if (policy != Policy{}) {
    may_be_any_ = true;
    database_->run("REPLACE INTO policies VALUES (?, ?, ?, ?)", inode, policy.layout, policy.is_own,
                   policy.pending);
  } else if (may_be_any_) {
    database_->run("DELETE FROM policies WHERE inode = ?", inode);
  }
}

std::optional<InodeId> Policies::next_pending(InodeId from) const {
  const auto found = database_->value<InodeId>(R"(
      SELECT inode FROM policies INDEXED BY pending_policies
      WHERE pending <> 0 AND inode >= ? ORDER BY inode)",
                                               from);
  return found || from == InodeId{} ? found : next_pending({});
}

std::vector<std::uint32_t> Policies::layouts_above(InodeId inode) const {
  return database_->column<std::uint32_t>(R"(
      SELECT DISTINCT ifnull(layout, 0) FROM entries e LEFT JOIN policies p ON p.inode = e.parent
      WHERE e.inode = ?)",
                                          inode);
}

bool Policies::has_above(InodeId inode, std::uint32_t layout) const {
  return database_
      ->query(R"(
      SELECT 1 FROM entries e LEFT JOIN policies p ON p.inode = e.parent
      WHERE e.inode = ? AND ifnull(layout, 0) = ?)",
              inode, layout)
      .next();
}

std::vector<std::uint32_t> Policies::own_layouts() const {
  if (!may_be_any_) return {};
  return database_->column<std::uint32_t>(R"(
      SELECT id FROM layouts
      WHERE EXISTS (SELECT 1 FROM policies INDEXED BY own_policies WHERE is_own AND layout = id))");
}

std::vector<InodeId> Policies::owners(std::size_t limit) const {
  return database_->column<InodeId>(
      "SELECT inode FROM policies INDEXED BY own_policies WHERE is_own LIMIT ?", limit);
}

}  // namespace mendfs::meta

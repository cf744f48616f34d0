#include "meta/audit.h"

#include <array>

#include "meta/schema.h"
#include "meta/tree.h"

namespace mendfs::meta {
namespace {

constexpr std::size_t kMaxFaultsOfAKind = 20;

constexpr const char* kViews = R"(
CREATE TEMP VIEW IF NOT EXISTS directories AS SELECT * FROM inodes WHERE mode & 0xf000 = 0x4000;
CREATE TEMP VIEW IF NOT EXISTS files AS SELECT * FROM inodes WHERE mode & 0xf000 = 0x8000;

CREATE TEMP VIEW IF NOT EXISTS true_links(id, links) AS
  SELECT id, CASE
    WHEN mode & 0xf000 <> 0x4000 THEN (SELECT count(*) FROM entries WHERE inode = i.id)
    WHEN id <> 1 AND NOT EXISTS (SELECT 1 FROM entries WHERE inode = i.id) THEN 0
    ELSE 2 + (SELECT count(*) FROM entries CROSS JOIN directories d ON d.id = inode
              WHERE parent = i.id) END
  FROM inodes i;

CREATE TEMP VIEW IF NOT EXISTS stored(inode, start, length) AS
  SELECT inode, start, length FROM extents UNION ALL SELECT inode, start, length FROM logged_data;

-- The parts of extents that lie under a hole, and so are no longer part of their file.
CREATE TEMP VIEW IF NOT EXISTS hidden(inode, extent, start, stop) AS
  SELECT h.inode, e.start, max(e.start, h.start), min(e.start + e.length, h.start + h.length)
  FROM holes h JOIN extents e USING (inode)
  WHERE e.start < h.start + h.length AND h.start < e.start + e.length;

CREATE TEMP VIEW IF NOT EXISTS true_allocated(id, allocated) AS
  SELECT id, (SELECT ifnull(sum(length), 0) FROM extents WHERE inode = id)
           + (SELECT ifnull(sum(length), 0) FROM logged_data WHERE inode = id)
           - (SELECT ifnull(sum(stop - start), 0) FROM hidden WHERE inode = id) FROM inodes;

CREATE TEMP VIEW IF NOT EXISTS miscounted AS
  SELECT id FROM segments WHERE sharing = 0
    AND live_bytes <> (SELECT ifnull(sum(length), 0) FROM extents WHERE segment = id);

CREATE TEMP VIEW IF NOT EXISTS true_counters(next_inode, next_cookie, inodes) AS
  SELECT (SELECT ifnull(max(id), 0) + 1 FROM inodes),
         (SELECT ifnull(max(cookie), 2) + 1 FROM entries), (SELECT count(*) FROM inodes);
)";

struct Rule {
  /// A query with a row for each violation: the inode, or 0, and a description.
  const char* breaches;
  const char* remedy = nullptr;
};

// Remedies run in this order, and each may leave work for those below it.
constexpr std::array kRules = {
    Rule{R"(SELECT 0, 'the root directory is missing'
            WHERE NOT EXISTS (SELECT 1 FROM directories WHERE id = 1))"},
    Rule{R"(SELECT id, 'has the impossible mode ' || printf('%o', mode) FROM inodes
            WHERE mode >> 12 NOT IN (1, 2, 4, 6, 8, 10, 12))"},
    Rule{R"(SELECT id, 'has an impossible size or time' FROM inodes
            WHERE size < 0 OR max(atime_ns, mtime_ns, ctime_ns) > 999999999)"},
    Rule{R"(SELECT parent, 'has an entry with an impossible name' FROM entries
            WHERE typeof(name) <> 'blob' OR length(name) NOT BETWEEN 1 AND 255
               OR instr(name, x'2f') OR instr(name, x'00') OR name IN (x'2e', x'2e2e'))"},
    Rule{R"(SELECT parent, 'has the entry "' || name || '", whose inode is missing' FROM entries
            WHERE inode NOT IN (SELECT id FROM inodes))",
         "DELETE FROM entries WHERE inode NOT IN (SELECT id FROM inodes)"},
    Rule{R"(SELECT inode, 'is named "' || name || '" in something that is not a directory'
            FROM entries WHERE NOT EXISTS (SELECT 1 FROM directories WHERE id = parent))",
         "DELETE FROM entries WHERE NOT EXISTS (SELECT 1 FROM directories WHERE id = parent)"},
    Rule{R"(SELECT id, 'is a directory with more than one name' FROM directories
            WHERE (id = 1) + (SELECT count(*) FROM entries WHERE inode = id) > 1)"},
    Rule{R"(WITH RECURSIVE reached(id) AS
              (VALUES (1) UNION SELECT inode FROM entries JOIN reached ON parent = id)
            SELECT id, 'cannot be reached from the root' FROM inodes
            WHERE links > 0 AND id NOT IN reached)",
         R"(INSERT OR IGNORE INTO entries
            SELECT 1, CAST('lost+found-' || id AS BLOB), id,
                   id + (SELECT next_cookie FROM true_counters)
            FROM inodes WHERE links > 0 AND id <> 1 AND id NOT IN (SELECT inode FROM entries))"},
    Rule{R"(SELECT id, 'has a link count of ' || i.links || ' that should be ' || t.links
            FROM inodes i JOIN true_links t USING (id) WHERE i.links <> t.links)",
         R"(UPDATE inodes SET links = t.links FROM true_links t
            WHERE inodes.id = t.id AND inodes.links <> t.links)"},
    Rule{R"(SELECT DISTINCT inode, 'has extended attributes, and does not exist' FROM xattrs
            WHERE inode NOT IN (SELECT id FROM inodes))",
         "DELETE FROM xattrs WHERE inode NOT IN (SELECT id FROM inodes)"},
    Rule{R"(SELECT DISTINCT inode, 'has extents, and is not a file' FROM stored s
            WHERE NOT EXISTS (SELECT 1 FROM files WHERE id = inode)
              AND length <> (SELECT ifnull(sum(stop - start), 0) FROM hidden
                             WHERE inode = s.inode AND extent = s.start))",
         R"(DELETE FROM extents WHERE inode NOT IN (SELECT id FROM inodes)
              AND inode NOT IN (SELECT inode FROM holes);
            DELETE FROM logged_data WHERE inode NOT IN (SELECT id FROM inodes))"},
    Rule{R"(SELECT inode, 'has an extent at byte ' || start || ' that lies outside the file'
            FROM stored s JOIN files ON id = inode
            WHERE start < 0 OR length <= 0 OR start + length > size
              AND start + length - max(start, size) >
                  (SELECT ifnull(sum(max(0, stop - max(start, size))), 0) FROM hidden
                   WHERE inode = s.inode AND extent = s.start))"},
    Rule{R"(SELECT inode, 'has extents that overlap at byte ' || start FROM
              (SELECT inode, start, lag(start + length) OVER (PARTITION BY inode ORDER BY start) AS e
               FROM stored)
            WHERE start < e)"},
    Rule{R"(SELECT inode, 'has an impossible hole at byte ' || start FROM
              (SELECT *, lag(start + length) OVER (PARTITION BY inode ORDER BY start) AS e
               FROM (SELECT * FROM holes UNION ALL SELECT inode, start, length FROM logged_data))
            WHERE start < ifnull(e, 0) OR length <= 0)"},
    Rule{R"(SELECT inode, 'has an extent at byte ' || start || ' that lies outside any segment'
            FROM extents LEFT JOIN segments s ON s.id = segment LEFT JOIN layouts l ON l.id = layout
            WHERE s.id IS NULL OR run_row < 0 OR skip < 0 OR run_row + run_rows > row_count
               OR skip + length > run_rows * k * 4080)"},
    Rule{R"(SELECT id, 'counts ' || i.allocated || ' bytes of data, and has ' || t.allocated
            FROM inodes i JOIN true_allocated t USING (id) WHERE i.allocated <> t.allocated)",
         R"(UPDATE inodes SET allocated = t.allocated FROM true_allocated t
            WHERE inodes.id = t.id AND inodes.allocated <> t.allocated)"},
    Rule{R"(SELECT 0, 'segment ' || s.id || ' does not have the shards of its layout'
            FROM segments s LEFT JOIN layouts l ON l.id = layout
            WHERE l.id IS NULL OR cell_rows < 1 OR length(digests) * k <> 8 * length(generator)
               OR length(generator) <> k * (SELECT count(DISTINCT disk) FROM shards
                    WHERE segment = s.id AND position >= 0 AND position * k < length(generator)))"},
    Rule{
        R"(SELECT DISTINCT 0, 'segment ' || segment || ' has shards, and does not exist' FROM shards
            WHERE segment NOT IN (SELECT id FROM segments))"},
    Rule{R"(SELECT DISTINCT 0, 'shards lie on disk number ' || disk || ', which does not exist'
            FROM shards WHERE disk NOT IN (SELECT id FROM disks))"},
    Rule{
        R"(SELECT DISTINCT 0, 'a shard of segment ' || segment || ' is in use, and is to be deleted'
            FROM deletions JOIN shards USING (disk, segment, position))",
        R"(DELETE FROM deletions
            WHERE (disk, segment, position) IN (SELECT disk, segment, position FROM shards))"},
    Rule{R"(SELECT 0, 'segment ' || id || ' miscounts its live bytes' FROM miscounted)",
         "UPDATE segments SET sharing = 2 WHERE id IN miscounted"},
    Rule{R"(SELECT inode, 'asks for a layout, and it or the layout does not exist' FROM policies
            WHERE inode NOT IN (SELECT id FROM inodes)
               OR layout <> 0 AND layout NOT IN (SELECT id FROM layouts))",
         R"(DELETE FROM policies WHERE inode NOT IN (SELECT id FROM inodes)
            OR layout <> 0 AND layout NOT IN (SELECT id FROM layouts))"},
    Rule{R"(SELECT 0, 'segment ' || segment || ' is listed, and does not exist'
            FROM (SELECT segment FROM recodings UNION SELECT segment FROM exposures)
            WHERE segment NOT IN (SELECT id FROM segments))",
         R"(DELETE FROM recodings WHERE segment NOT IN (SELECT id FROM segments);
            DELETE FROM exposures WHERE segment NOT IN (SELECT id FROM segments))"},
    Rule{R"(SELECT DISTINCT 0, 'the tallies of the catalogue are wrong'
            FROM (SELECT * FROM tallies UNION ALL SELECT kind, id, -value FROM true_tallies)
            GROUP BY kind, id HAVING sum(value) <> 0)",
         "DELETE FROM tallies; INSERT INTO tallies SELECT * FROM true_tallies"},
    Rule{R"(SELECT 0, 'the next segment number is already in use' FROM volume
            WHERE next_segment <= (SELECT max(id) FROM segments))",
         "UPDATE volume SET next_segment = max(next_segment, "
         "(SELECT ifnull(max(id), 0) + 1 FROM segments))"},
    Rule{
        R"(SELECT 0, 'the counters of inodes and entries are wrong' FROM counters c, true_counters t
            WHERE c.next_inode < t.next_inode OR c.next_cookie < t.next_cookie
               OR c.inodes <> t.inodes)",
        R"(UPDATE counters SET next_inode = max(counters.next_inode, t.next_inode),
              next_cookie = max(counters.next_cookie, t.next_cookie), inodes = t.inodes
            FROM true_counters t)"},
};

std::string subject(const Tree& tree, InodeId inode) {
  if (inode == InodeId{}) return "";
  const std::vector<std::string> paths = tree.paths_of(inode);
  return (paths.empty() ? "inode " + std::to_string(static_cast<std::uint64_t>(inode))
                        : paths.front()) +
         " ";
}

}  // namespace

std::vector<std::string> audit_file(Database& database) {
  return database.column<std::string>(R"(
      SELECT 'SQLite finds: ' || integrity_check FROM pragma_integrity_check
      WHERE integrity_check <> 'ok' LIMIT ?)",
                                      kMaxFaultsOfAKind);
}

std::vector<std::string> audit(Database& database) {
  database.run_script(kViews);
  const Tree tree(database);
  std::vector<std::string> faults;
  for (const Rule& rule : kRules) {
    Query rows = database.query(rule.breaches);
    std::size_t count = 0;
    InodeId inode{};
    for (std::string fault; rows.next(inode, fault);) {
      if (++count <= kMaxFaultsOfAKind) faults.push_back(subject(tree, inode) + fault);
    }
    if (count > kMaxFaultsOfAKind) {
      faults.back() += " (and " + std::to_string(count - kMaxFaultsOfAKind) + " more like it)";
    }
  }
  return faults;
}

void repair(Database& database) {
  database.run_script(kViews);
  for (const Rule& rule : kRules) {
    if (rule.remedy != nullptr) database.run_script(rule.remedy);
  }
}

std::vector<std::string> differences(const std::filesystem::path& working,
                                     const std::filesystem::path& logged) {
  Database database(working, Database::Mode::kReadWrite);
  database.run("ATTACH CAST(? AS TEXT) AS logged", logged.native());
  database.run_script("CREATE TEMP TABLE differing(name, row_count)");
  const auto compare = [&](const std::string& table) {
    const std::string ours = "SELECT * FROM main." + table;
    const std::string theirs = "SELECT * FROM logged." + table;
    database.run_script(("INSERT INTO differing VALUES ('" + table +
                         "', max((SELECT count(*) FROM (" + ours + " EXCEPT " + theirs +
                         ")), (SELECT count(*) FROM (" + theirs + " EXCEPT " + ours + "))))")
                            .c_str());
  };
  std::ranges::for_each(kLoggedTables, compare);
  return database.column<std::string>(R"(
      SELECT 'the database differs from its copy on the disks in ' || row_count
             || iif(row_count = 1, ' row', ' rows') || ' of the table ' || name
      FROM differing WHERE row_count > 0)");
}

}  // namespace mendfs::meta

#include "meta/schema.h"

#include <sstream>
#include <string_view>

#include "meta/row_sum.h"

namespace mendfs::meta {
namespace {

constexpr int kApplicationId = 0x6d656e64;  // "mend"

// docs/format.md says what each column means. Change sets skip a table without a declared primary
// key, and can fail on any other unique index. So each table has a primary key as its only one.
constexpr const char* kSchemaOne = R"(
CREATE TABLE working_copy(
  id INTEGER PRIMARY KEY CHECK (id = 1),
  record INTEGER NOT NULL, hash BLOB NOT NULL, row_sum INTEGER NOT NULL,
  claimed_epoch INTEGER NOT NULL, closed INTEGER NOT NULL, unlogged BLOB NOT NULL);

CREATE TABLE counters(
  id INTEGER PRIMARY KEY CHECK (id = 1),
  next_inode INTEGER NOT NULL, next_cookie INTEGER NOT NULL, inodes INTEGER NOT NULL);

CREATE TABLE inodes(
  id INTEGER PRIMARY KEY, generation INTEGER NOT NULL,
  mode INTEGER NOT NULL, uid INTEGER NOT NULL, gid INTEGER NOT NULL, links INTEGER NOT NULL,
  device INTEGER NOT NULL, size INTEGER NOT NULL, allocated INTEGER NOT NULL,
  atime INTEGER NOT NULL, atime_ns INTEGER NOT NULL,
  mtime INTEGER NOT NULL, mtime_ns INTEGER NOT NULL,
  ctime INTEGER NOT NULL, ctime_ns INTEGER NOT NULL,
  target BLOB NOT NULL);
CREATE INDEX orphans ON inodes(id) WHERE links = 0;

CREATE TABLE entries(
  parent INTEGER NOT NULL, name BLOB NOT NULL, inode INTEGER NOT NULL, cookie INTEGER NOT NULL,
  PRIMARY KEY (parent, name)) WITHOUT ROWID;
CREATE INDEX entries_in_order ON entries(parent, cookie);
CREATE INDEX entries_by_inode ON entries(inode);

CREATE TABLE xattrs(
  inode INTEGER NOT NULL, name BLOB NOT NULL, value BLOB NOT NULL,
  PRIMARY KEY (inode, name)) WITHOUT ROWID;

CREATE TABLE volume(
  id INTEGER PRIMARY KEY CHECK (id = 1),
  uuid BLOB NOT NULL, layout INTEGER NOT NULL, next_segment INTEGER NOT NULL,
  next_disk INTEGER NOT NULL, log_scrubbed_at INTEGER NOT NULL);

CREATE TABLE layouts(
  id INTEGER PRIMARY KEY, spec BLOB NOT NULL, k INTEGER NOT NULL, generator BLOB NOT NULL,
  local_groups BLOB NOT NULL, distance INTEGER NOT NULL);

CREATE TABLE disks(
  id INTEGER PRIMARY KEY, uuid BLOB NOT NULL, path BLOB NOT NULL, slot INTEGER NOT NULL,
  replaced_by INTEGER NOT NULL);

CREATE TABLE epochs(
  number INTEGER PRIMARY KEY, id INTEGER NOT NULL, first_segment INTEGER NOT NULL,
  saw_whole_log INTEGER NOT NULL, base_record INTEGER NOT NULL);

CREATE TABLE segments(
  id INTEGER PRIMARY KEY, epoch_id INTEGER NOT NULL, layout INTEGER NOT NULL,
  cell_rows INTEGER NOT NULL, row_count INTEGER NOT NULL, digests BLOB NOT NULL,
  scrubbed_at INTEGER NOT NULL, scrub_row INTEGER NOT NULL, damaged INTEGER NOT NULL,
  live_bytes INTEGER NOT NULL, dead_bytes INTEGER NOT NULL, sharing INTEGER NOT NULL);
CREATE INDEX segments_by_scrub ON segments(scrubbed_at);
CREATE INDEX damaged_segments ON segments(id) WHERE damaged;
CREATE INDEX wasteful_segments ON segments(id) WHERE dead_bytes * 255 - live_bytes >= 0;
CREATE INDEX segments_to_recount ON segments(id) WHERE sharing = 2;

CREATE TABLE shards(
  segment INTEGER NOT NULL, position INTEGER NOT NULL, disk INTEGER NOT NULL,
  state INTEGER NOT NULL,
  PRIMARY KEY (segment, position)) WITHOUT ROWID;
CREATE INDEX shards_by_disk ON shards(disk);
CREATE INDEX unsound_shards ON shards(segment) WHERE state <> 0;

CREATE TABLE extents(
  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL,
  segment INTEGER NOT NULL, run_row INTEGER NOT NULL, run_rows INTEGER NOT NULL,
  skip INTEGER NOT NULL,
  PRIMARY KEY (inode, start)) WITHOUT ROWID;
CREATE INDEX extents_by_place ON extents(segment, run_row, skip);

INSERT INTO working_copy VALUES (1, 0, zeroblob(32), 0, 0, 1, x'');
INSERT INTO counters VALUES (1, 1, 3, 0);
)";

// The tallies follow from other rows, by triggers, and so are in no record of the log.
constexpr const char* kSchemaTwo = R"(
CREATE TABLE policies(
  inode INTEGER PRIMARY KEY, layout INTEGER NOT NULL, is_own INTEGER NOT NULL,
  pending INTEGER NOT NULL);
CREATE INDEX own_policies ON policies(layout) WHERE is_own;
CREATE INDEX pending_policies ON policies(inode) WHERE pending <> 0;

CREATE TABLE disk_traits(
  id INTEGER PRIMARY KEY, domain BLOB NOT NULL, draining INTEGER NOT NULL,
  errors INTEGER NOT NULL, bad_shards INTEGER NOT NULL);

CREATE TABLE choices(id INTEGER PRIMARY KEY, value INTEGER NOT NULL);

CREATE TABLE recodings(segment INTEGER PRIMARY KEY, bytes INTEGER NOT NULL, marks INTEGER NOT NULL);

CREATE TABLE exposures(
  segment INTEGER NOT NULL, domain BLOB NOT NULL, layout INTEGER NOT NULL,
  PRIMARY KEY (segment, domain)) WITHOUT ROWID;
CREATE INDEX exposures_by_domain ON exposures(domain);

CREATE INDEX segments_by_layout ON segments(layout);
DROP INDEX wasteful_segments;
CREATE INDEX wasteful_segments ON segments(live_bytes * 65536 / (live_bytes + dead_bytes + 1))
  WHERE dead_bytes * 255 - live_bytes >= 0 AND NOT damaged;

CREATE TABLE tallies(
  kind INTEGER NOT NULL, id INTEGER NOT NULL, value INTEGER NOT NULL,
  PRIMARY KEY (kind, id)) WITHOUT ROWID;
CREATE VIEW true_tallies(kind, id, value) AS
  SELECT 1, disk, count(*) FROM shards GROUP BY disk
  UNION ALL SELECT 2, disk, count(*) FROM shards WHERE state <> 0 GROUP BY disk
  UNION ALL SELECT 3, 0, ifnull(sum(dead_bytes), 0) FROM segments
            WHERE dead_bytes * 255 - live_bytes >= 0 AND NOT damaged
  UNION ALL SELECT 4, 0, ifnull(sum(bytes), 0) FROM recodings;
INSERT INTO tallies SELECT * FROM true_tallies;
)";

// ADD COLUMN does not write the default into existing rows, and the pre-update hook would report
// nulls for it. So the rows of `disk_traits` are rewritten at the end.
constexpr const char* kSchemaThree = R"(
CREATE TABLE deletions(
  disk INTEGER NOT NULL, segment INTEGER NOT NULL, position INTEGER NOT NULL,
  epoch_id INTEGER NOT NULL, bytes INTEGER NOT NULL,
  PRIMARY KEY (disk, segment, position)) WITHOUT ROWID;

CREATE TABLE home(
  id INTEGER PRIMARY KEY CHECK (id = 1),
  path BLOB NOT NULL, fingerprint INTEGER NOT NULL, closed INTEGER NOT NULL);
INSERT INTO home VALUES (1, x'', 0, 0);

INSERT OR IGNORE INTO disk_traits SELECT id, x'', 0, 0, 0 FROM disks;
ALTER TABLE disk_traits ADD COLUMN owned INTEGER NOT NULL DEFAULT 1;
ALTER TABLE disk_traits ADD COLUMN stamp_number INTEGER NOT NULL DEFAULT 0;
ALTER TABLE disk_traits ADD COLUMN stamp_id INTEGER NOT NULL DEFAULT 0;
ALTER TABLE disk_traits ADD COLUMN stamp_record INTEGER NOT NULL DEFAULT 0;
ALTER TABLE disk_traits ADD COLUMN log_from_epoch INTEGER NOT NULL DEFAULT 0;
ALTER TABLE disk_traits ADD COLUMN aside_files INTEGER NOT NULL DEFAULT 0;
ALTER TABLE disk_traits ADD COLUMN aside_bytes INTEGER NOT NULL DEFAULT 0;
CREATE TEMP TABLE whole_traits AS SELECT * FROM disk_traits;
REPLACE INTO disk_traits SELECT * FROM whole_traits;
DROP TABLE whole_traits;
)";

constexpr const char* kSchemaFour = R"(
CREATE TABLE logged_data(
  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL, bytes BLOB NOT NULL,
  PRIMARY KEY (inode, start)) WITHOUT ROWID;

CREATE TABLE holes(
  inode INTEGER NOT NULL, start INTEGER NOT NULL, length INTEGER NOT NULL,
  PRIMARY KEY (inode, start)) WITHOUT ROWID;
)";

struct TallyRule {
  const char* table;
  /// The columns whose updates change a tally.
  const char* columns;
  /// A row of `tallies`, with the table's own row as @.
  std::string_view row;
};

constexpr std::array kTallyRules = {
    TallyRule{"shards", "disk, state", "(1, @.disk, 1), (2, @.disk, @.state <> 0)"},
    TallyRule{"segments", "live_bytes, dead_bytes, damaged",
              "(3, 0, @.dead_bytes * (@.dead_bytes * 255 - @.live_bytes >= 0 AND NOT @.damaged))"},
    TallyRule{"recodings", "bytes", "(4, 0, @.bytes)"},
};

/// The statement that adds a row of a table to the tallies, or takes it out of them.
std::string tally_statement(const TallyRule& rule, bool adds) {
  std::string rows;
  for (const char c : rule.row) rows += c != '@' ? std::string(1, c) : adds ? "new" : "old";
  return "INSERT INTO tallies VALUES " + rows + " ON CONFLICT DO UPDATE SET value = value " +
         (adds ? "+" : "-") + " excluded.value;";
}

void create_tally_triggers(Database& database) {
  for (const TallyRule& rule : kTallyRules) {
    const auto create = [&](const std::string& event, const std::string& body) {
      std::ostringstream sql;
      sql << "CREATE TRIGGER tally_" << event << "_" << rule.table << " AFTER " << event;
      if (event == "update") sql << " OF " << rule.columns;
      sql << " ON " << rule.table << " BEGIN " << body << " END";
      database.run_script(sql.str().c_str());
    };
    create("insert", tally_statement(rule, true));
    create("delete", tally_statement(rule, false));
    create("update", tally_statement(rule, false) + tally_statement(rule, true));
  }
}

struct Migration {
  /// The schema version that this migration produces from the previous one.
  int version;
  /// The logged tables whose rows it changes.
  std::vector<const char*> tables;
  void (*run)(Database&);
};

std::vector<Migration> migrations() {
  const auto make_two = [](Database& database) {
    database.run_script(kSchemaTwo);
    create_tally_triggers(database);
  };
  const auto make_three = [](Database& database) { database.run_script(kSchemaThree); };
  const auto make_four = [](Database& database) { database.run_script(kSchemaFour); };
  return {{2, {}, make_two}, {3, {"home", "disk_traits"}, make_three}, {4, {}, make_four}};
}

}  // namespace

Blob key_places_of(Database& database, std::string_view table) {
  return database.column<std::uint8_t>("SELECT pk FROM pragma_table_info(CAST(? AS TEXT))", table);
}

void create_schema(Database& database) {
  database.run_script(("BEGIN; PRAGMA application_id = " + std::to_string(kApplicationId) +
                       "; PRAGMA user_version = 1;" + kSchemaOne)
                          .c_str());
  std::ignore = migrate_schema(database, kSchemaVersion);
  database.run_script("COMMIT");
}

int schema_of(Database& database) {
  if (database.value<int>("PRAGMA application_id") != kApplicationId) {
    throw DatabaseError("it is not a mendfs database");
  }
  const int version = *database.value<int>("PRAGMA user_version");
  if (version < 1 || version > kSchemaVersion) throw NewerSchema(version);
  return version;
}

// The checksum is adjusted and not recomputed, so that a migration does not hide earlier damage.
std::uint64_t migrate_schema(Database& database, int version) {
  std::uint64_t change = 0;
  for (const Migration& migration : migrations()) {
    if (migration.version <= schema_of(database) || migration.version > version) continue;
    change -= row_sum(database, migration.tables);
    migration.run(database);
    change += row_sum(database, migration.tables);
    database.run_script(("PRAGMA user_version = " + std::to_string(migration.version)).c_str());
  }
  return change;
}

}  // namespace mendfs::meta

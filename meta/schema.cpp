#include "meta/schema.h"

namespace mendfs::meta {
namespace {

constexpr int kApplicationId = 0x6d656e64;  // "mend"
constexpr int kSchemaVersion = 1;

// docs/format.md says what each column means. Change sets pass over a table without a declared
// primary key, and would trip over any other unique index, so every table has the one and no more.
constexpr const char* kSchema = R"(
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

}  // namespace

void create_schema(Database& database) {
  database.run_script(("BEGIN; PRAGMA application_id = " + std::to_string(kApplicationId) +
                       "; PRAGMA user_version = " + std::to_string(kSchemaVersion) + ";" + kSchema +
                       "COMMIT")
                          .c_str());
}

void expect_known_schema(Database& database) {
  if (database.value<int>("PRAGMA application_id") != kApplicationId) {
    throw DatabaseError("it is not a mendfs database");
  }
  if (const int version = *database.value<int>("PRAGMA user_version"); version != kSchemaVersion) {
    throw NewerSchema("its schema is version " + std::to_string(version) +
                      ", which takes a newer mendfs");
  }
}

}  // namespace mendfs::meta

// Change sets: the bodies of records, and the `unlogged` column, which no checksum covers.

#include <optional>
#include <tuple>

#include "meta/change_set.h"
#include "meta/recorder.h"
#include "meta/row_sum.h"
#include "meta/schema.h"
#include "tests/fuzz/harness.h"

namespace mendfs::fuzz {
namespace {

using namespace meta;

/// A small database whose logged tables are being recorded.
struct Recorded {
  Recorded() {
    create_schema(database);
    database.run_script(R"(
        INSERT INTO entries VALUES (1, x'61', 2, 3), (1, x'62', 3, 4);
        INSERT INTO extents VALUES (2, 0, 10, 1, 0, 1, 0);
        INSERT INTO epochs VALUES (1, -5, 1, 1, 0))");
    // As in a volume. Outside a transaction, a failure would end the use of the database.
    database.run("BEGIN");
    recorder.emplace(database);
  }

  ChangeSet take() {
    ChangeSet changes;
    recorder->move_into(changes, kLoggedTables);
    return changes;
  }

  Database database{":memory:", Database::Mode::kCreate};
  /// It reads the schema, so it must come after that.
  std::optional<Recorder> recorder;
};

bool succeeds(const auto& work) {
  try {
    work();
    return true;
  } catch (const DatabaseError&) {
    return false;
  }
}

void try_change(const auto& change) {
  // Every try leaves the rows as it found them.
  static Recorded recorded;
  Database& database = recorded.database;
  static const std::uint64_t before = row_sum(database);
  if (!succeeds([&] { change(database); })) {
    recorded.recorder->restart();
    require(row_sum(database) == before);
    return;
  }
  // The input may say more than it does, so the sum is held to what really changed.
  const ChangeSet done = recorded.take();
  require(row_sum(database) == before + row_sum_change(done));
  undo(database, done);
  require(row_sum(database) == before);
  recorded.take();
}

}  // namespace

std::vector<Bytes> seeds() {
  std::vector<Bytes> all(1);
  for (const char* sql : {"INSERT INTO xattrs VALUES (2, x'75', x'0001')",
                          "UPDATE entries SET inode = 9 WHERE cookie = 3", "DELETE FROM extents",
                          "UPDATE epochs SET id = 1.5, base_record = 'text'",
                          "INSERT INTO disks VALUES (1, zeroblob(16), zeroblob(200), 0, 0)"}) {
    Recorded recorded;
    recorded.database.run_script(sql);
    all.push_back(recorded.take());
    require(!all.back().empty());
    all.front().insert(all.front().end(), all.back().begin(), all.back().end());
  }
  return all;
}

void run(ByteView input) {
  try_change([&](Database& database) {
    apply(database, input, OnConflict::kThrow);
    // The program sums only what it has applied or recorded.
    std::ignore = row_sum_change(input);
  });
  try_change([&](Database& database) { apply(database, input, OnConflict::kOverwrite); });
  try_change([&](Database& database) { undo(database, input); });
}

}  // namespace mendfs::fuzz

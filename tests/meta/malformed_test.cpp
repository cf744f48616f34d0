#include "backend/base/text.h"
#include "meta/change_set.h"
#include "meta/extents.h"
#include "meta/recorder.h"
#include "meta/schema.h"
#include "tests/support/scratch.h"

namespace mendfs::testing {
namespace {

TEST(MalformedInput, AChangeSetThatIsCutShortIsRefused) {
  meta::Database database(":memory:", meta::Database::Mode::kCreate);
  meta::create_schema(database);
  meta::Recorder recorder(database);
  database.run_script("INSERT INTO xattrs VALUES (1, x'75', zeroblob(200)); BEGIN");
  meta::ChangeSet changes;
  recorder.move_into(changes, meta::kTreeTables);
  // A table's heading with no rows after it is whole.
  const std::size_t heading_bytes = 5 + sizeof "xattrs";
  for (std::size_t size = 1; size < changes.size(); ++size) {
    if (size == heading_bytes) continue;
    const Failure failure =
        Failure::of([&] { meta::undo(database, ByteView(changes).first(size)); });
    ASSERT_TRUE(mentions(failure.message, "change set is malformed")) << size;
  }
  meta::undo(database, changes);
  EXPECT_EQ(database.value<int>("SELECT count(*) FROM xattrs"), 0);
}

TEST(MalformedInput, AnUpdateThatGivesARowANewKeyIsRefused) {
  meta::Database database(":memory:", meta::Database::Mode::kCreate);
  // A table "t" of one column, its key, and an update of that from the blob "a" to "b".
  const std::string changes = from_hex("54010174001700040161040162");
  EXPECT_THROW(meta::undo(database, bytes_of(changes)), meta::DatabaseError);
}

TEST(MalformedInput, AnExtentWithANegativeStartIsAnError) {
  meta::Database database(":memory:", meta::Database::Mode::kCreate);
  meta::create_schema(database);
  database.run_script("INSERT INTO extents VALUES (2, -5, 100, 1, 0, 1, 0)");
  EXPECT_THROW((void)meta::Extents(database).within(meta::InodeId{2}, 0, 50), meta::DatabaseError);
}

}  // namespace
}  // namespace mendfs::testing

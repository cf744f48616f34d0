find_package(SQLite3 3.35 REQUIRED)

add_library(mendfs_meta STATIC
  audit.cpp
  change_set.cpp
  database.cpp
  extents.cpp
  row_sum.cpp
  schema.cpp
  segments.cpp
  settings.cpp
  tree.cpp
  working_copy.cpp)
target_include_directories(mendfs_meta PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(mendfs_meta PRIVATE SQLITE_ENABLE_SESSION)
target_link_libraries(mendfs_meta PRIVATE PkgConfig::xxhash SQLite::SQLite3)

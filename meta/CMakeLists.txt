find_package(SQLite3 3.35 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(mendfs_meta STATIC ${sources})
target_include_directories(mendfs_meta PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(mendfs_meta PUBLIC SQLITE_ENABLE_PREUPDATE_HOOK SQLITE_ENABLE_SESSION)
target_link_libraries(mendfs_meta PRIVATE PkgConfig::xxhash SQLite::SQLite3)

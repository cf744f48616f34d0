find_package(GTest REQUIRED)
include(GoogleTest)

add_library(mendfs_test_support STATIC support/faulty_disks.cpp support/scratch.cpp)
target_link_libraries(mendfs_test_support PUBLIC mendfs_backend GTest::gtest_main)

# The label says which builds run it: see tools/test.sh.
function(mendfs_add_tests name label)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE mendfs_test_support ${arg_LIBRARIES})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES LABELS ${label} TIMEOUT 900)
endfunction()

add_subdirectory(codec)

mendfs_add_tests(backend_tests threaded SOURCES
  backend/disk_test.cpp
  backend/log_test.cpp
  backend/placement_test.cpp
  backend/segment_test.cpp
  backend/text_test.cpp)

mendfs_add_tests(meta_tests unit LIBRARIES mendfs_meta SOURCES meta/meta_test.cpp)

mendfs_add_tests(fs_tests threaded LIBRARIES mendfs_tools SOURCES
  fs/check_test.cpp
  fs/commit_test.cpp
  fs/control_test.cpp
  fs/create_test.cpp
  fs/files_test.cpp
  fs/test_volume.cpp
  fs/upkeep_test.cpp
  tools/layout_show_test.cpp
  tools/mount_options_test.cpp)

mendfs_add_tests(mount_tests threaded LIBRARIES mendfs_fs SOURCES
  mount/command_line_test.cpp
  mount/healing_test.cpp
  mount/layouts_test.cpp
  mount/posix_test.cpp
  mount/real_mount.cpp)
target_compile_definitions(mount_tests PRIVATE MENDFS_PROGRAM="$<TARGET_FILE:mendfs>")
add_dependencies(mount_tests mendfs)

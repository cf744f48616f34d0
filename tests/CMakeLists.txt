find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS context)
find_package(GTest REQUIRED)
find_package(SQLite3 REQUIRED)
include(GoogleTest)

# Optimizing the tests' own code takes longer than running it.
add_compile_options(-Og)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(mendfs_test_support STATIC ${support})
target_link_libraries(mendfs_test_support PUBLIC mendfs_backend GTest::gtest_main
                      PRIVATE Boost::context PkgConfig::xxhash)
# The simulator spends much of its time here.
if(NOT MENDFS_SANITIZE)
  target_compile_options(mendfs_test_support PRIVATE -O2)
endif()
add_library(mendfs_test_volume STATIC support/volume/test_volume.cpp)
target_link_libraries(mendfs_test_volume PUBLIC mendfs_fs mendfs_test_support)

add_custom_target(threaded_tests)

# The label says which builds run it: see tools/test.sh.
function(mendfs_add_tests name label)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "FOLDERS;LIBRARIES")
  list(TRANSFORM arg_FOLDERS APPEND /*.cpp)
  file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDERS})
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE mendfs_test_support ${arg_LIBRARIES})
  if(label STREQUAL threaded)
    add_dependencies(threaded_tests ${name})
  endif()
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES LABELS ${label} TIMEOUT 900)
endfunction()

add_subdirectory(codec)

mendfs_add_tests(backend_tests threaded FOLDERS backend)
mendfs_add_tests(meta_tests unit FOLDERS meta LIBRARIES mendfs_meta)
mendfs_add_tests(fs_tests threaded FOLDERS fs tools
                 LIBRARIES mendfs_test_volume mendfs_synthetic mendfs_tools SQLite::SQLite3)
mendfs_add_tests(simulator_tests unit FOLDERS runtime simulator LIBRARIES mendfs_test_volume)
mendfs_add_tests(admin_tests unit FOLDERS admin LIBRARIES mendfs_tools SQLite::SQLite3)
mendfs_add_tests(mount_tests threaded FOLDERS mount LIBRARIES mendfs_fs)
target_compile_definitions(mount_tests PRIVATE MENDFS_PROGRAM="$<TARGET_FILE:mendfs>"
  MENDFS_SOURCE="${PROJECT_SOURCE_DIR}" MENDFS_BUILD="${PROJECT_BINARY_DIR}")
# The tests install the program, and that takes its manual pages too.
add_dependencies(mount_tests mendfs mendfs.1 mount.mendfs.8 fsck.mendfs.8)

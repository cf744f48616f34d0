# Builds NAME_fuzz from NAME_fuzz.cpp with libFuzzer. If there is a NAME_seeds.cpp, it becomes a
# program that run.sh calls with a directory to fill with first inputs.
function(mendfs_add_fuzzer name library)
  add_executable(${name}_fuzz ${name}_fuzz.cpp)
  target_link_libraries(${name}_fuzz PRIVATE ${library})
  target_link_options(${name}_fuzz PRIVATE -fsanitize=fuzzer)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${name}_seeds.cpp)
    add_executable(${name}_seeds ${name}_seeds.cpp)
    target_link_libraries(${name}_seeds PRIVATE ${library})
    add_dependencies(${name}_fuzz ${name}_seeds)
  endif()
endfunction()

mendfs_add_fuzzer(spec mendfs_codec)

# These targets write their own seeds: see harness.h.
add_library(mendfs_fuzz_harness OBJECT harness.cpp ../support/memory_disks.cpp)
target_link_libraries(mendfs_fuzz_harness PUBLIC mendfs_fs PRIVATE PkgConfig::xxhash)
foreach(name changes control log rows structures)
  mendfs_add_fuzzer(${name} mendfs_fuzz_harness)
  # Coverage of a harness guides nothing, and optimizing it takes longer than it saves.
  target_compile_options(${name}_fuzz PRIVATE -O0 -fno-sanitize=fuzzer-no-link)
endforeach()

# The codec compares most in its arithmetic, where tracing would cost much and guide nothing.
target_compile_options(mendfs_codec PRIVATE -fno-sanitize-coverage=trace-cmp)

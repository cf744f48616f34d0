find_package(CLI11 2.1 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp commands/*.cpp)
add_library(mendfs_tools STATIC ${sources})
target_link_libraries(mendfs_tools PUBLIC mendfs_fs)

add_executable(mendfs main.cpp)
target_compile_definitions(mendfs PRIVATE MENDFS_VERSION="${PROJECT_VERSION}")
target_link_libraries(mendfs PRIVATE mendfs_tools CLI11::CLI11)
set_target_properties(mendfs PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(MENDFS_TESTS OR MENDFS_BENCHMARKS)
  add_library(mendfs_synthetic STATIC bench/synthetic.cpp)
  target_link_libraries(mendfs_synthetic PUBLIC mendfs_fs)
endif()
if(MENDFS_BENCHMARKS)
  add_subdirectory(bench)
endif()

add_subdirectory(package)

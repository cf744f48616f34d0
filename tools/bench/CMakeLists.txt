find_package(benchmark REQUIRED)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal)

add_executable(codec_bench codec_bench.cpp)
target_compile_definitions(codec_bench PRIVATE ISAL_VERSION_TEXT="${isal_VERSION}")
target_link_libraries(codec_bench PRIVATE mendfs_codec benchmark::benchmark PkgConfig::isal)

add_executable(rig rig.cpp slow_disk.cpp)
target_link_libraries(rig PRIVATE mendfs_synthetic mendfs_tools)

add_custom_target(benchmarks DEPENDS codec_bench mendfs rig)

find_package(Boost 1.74 REQUIRED CONFIG)

file(GLOB sources CONFIGURE_DEPENDS *.cpp advice/*.cpp algebra/*.cpp analysis/*.cpp families/*.cpp
     families/*/*.cpp planning/*.cpp spec/*.cpp)
add_library(mendfs_codec STATIC ${sources} kernels/dispatch.cpp kernels/portable.cpp)
target_include_directories(mendfs_codec PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/..>)
target_compile_features(mendfs_codec PUBLIC cxx_std_20)
set_target_properties(mendfs_codec PROPERTIES EXPORT_NAME codec POSITION_INDEPENDENT_CODE ON)
target_link_libraries(mendfs_codec PRIVATE fmt::fmt Threads::Threads $<BUILD_INTERFACE:Boost::headers>)

# Only a kernel's own file may use its instruction set: the rest must run on any CPU.
function(mendfs_add_kernel name)
  target_sources(mendfs_codec PRIVATE kernels/${name}.cpp)
  set_source_files_properties(kernels/${name}.cpp PROPERTIES COMPILE_OPTIONS "${ARGN}"
                              SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
  mendfs_add_kernel(gfni_avx512 -mgfni -mavx512bw)
  mendfs_add_kernel(gfni_avx2 -mgfni -mavx2)
  mendfs_add_kernel(avx512bw -mavx512bw)
  mendfs_add_kernel(avx2 -mavx2)
  mendfs_add_kernel(ssse3 -mssse3)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  mendfs_add_kernel(neon)
endif()

# The package. These headers are a promise to other programs; the rest of codec/ is not.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/mendfs)
write_basic_package_version_file(mendfs-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS mendfs_codec EXPORT mendfs ARCHIVE COMPONENT codec
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES index_set.h layout.h planner.h transform.h COMPONENT codec
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/mendfs/codec)
install(EXPORT mendfs NAMESPACE mendfs:: FILE mendfs-targets.cmake COMPONENT codec
        DESTINATION ${package_directory})
install(FILES mendfs-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/mendfs-config-version.cmake
        COMPONENT codec DESTINATION ${package_directory})

find_package(Boost 1.74 REQUIRED CONFIG)
find_package(nlohmann_json 3.9 REQUIRED)
pkg_check_modules(fuse3 REQUIRED IMPORTED_TARGET fuse3>=3.14)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(mendfs_fs STATIC ${sources})
target_compile_definitions(mendfs_fs PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(mendfs_fs
  PUBLIC mendfs_backend mendfs_meta nlohmann_json::nlohmann_json
  PRIVATE Boost::headers PkgConfig::fuse3)

foreach(kind html css js)
  file(READ watch/page/page.${kind} page_${kind})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS watch/page/page.${kind})
endforeach()
configure_file(watch/page/page_files.h.in page_files.h @ONLY)
target_include_directories(mendfs_fs PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

find_package(Boost 1.74 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
pkg_check_modules(fuse3 REQUIRED IMPORTED_TARGET fuse3>=3.12)

add_library(mendfs_fs STATIC
  control/channel.cpp
  control/protocol.cpp
  control/reports.cpp
  control/service.cpp
  create.cpp
  files/buffers.cpp
  files/committer.cpp
  files/contents.cpp
  files/data_writer.cpp
  files/names.cpp
  fuse/operations.cpp
  fuse/session.cpp
  store/catalogue.cpp
  store/paths.cpp
  store/reconcile.cpp
  store/store.cpp
  store/vetting.cpp
  store/volume_directory.cpp
  upkeep/check_metadata.cpp
  upkeep/checker.cpp
  upkeep/damage.cpp
  upkeep/file_map.cpp
  upkeep/health.cpp
  upkeep/inventory.cpp
  upkeep/repairer.cpp
  upkeep/replace.cpp
  upkeep/scrubber.cpp
  upkeep/survey.cpp
  upkeep/upkeep.cpp
  volume.cpp)
target_compile_definitions(mendfs_fs PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(mendfs_fs
  PUBLIC mendfs_backend mendfs_meta nlohmann_json::nlohmann_json
  PRIVATE Boost::headers PkgConfig::fuse3)

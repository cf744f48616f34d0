find_package(CLI11 2.1 REQUIRED)

add_library(mendfs_tools STATIC
  cli/client.cpp
  cli/daemon.cpp
  cli/mount_options.cpp
  cli/report_text.cpp
  cli/terminal.cpp
  commands/create.cpp
  commands/disk_replace.cpp
  commands/fsck.cpp
  commands/map.cpp
  commands/mount.cpp
  commands/recover.cpp
  commands/scrub.cpp
  commands/status.cpp
  commands/unmount.cpp)
target_link_libraries(mendfs_tools PUBLIC mendfs_fs)

add_executable(mendfs main.cpp)
target_compile_definitions(mendfs PRIVATE MENDFS_VERSION="${PROJECT_VERSION}")
target_link_libraries(mendfs PRIVATE mendfs_tools CLI11::CLI11)
set_target_properties(mendfs PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

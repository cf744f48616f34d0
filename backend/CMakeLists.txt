find_package(Boost 1.74 REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)

add_library(mendfs_backend STATIC
  base/crypto.cpp
  base/error.cpp
  base/events.cpp
  base/text.cpp
  base/ticker.cpp
  disk/disk.cpp
  disk/disk_health.cpp
  disk/label.cpp
  disk/pool.cpp
  disk/posix_directory.cpp
  disk/work_queue.cpp
  log/frame.cpp
  log/history.cpp
  log/log.cpp
  log/mirror.cpp
  segment/placement.cpp
  segment/read.cpp
  segment/rebuild.cpp
  segment/recovery_set.cpp
  segment/seal.cpp
  segment/segment.cpp
  segment/segment_writer.cpp
  segment/shard_writer.cpp
  segment/verifier.cpp
  segment/window.cpp)
target_link_libraries(mendfs_backend
  PUBLIC mendfs_codec fmt::fmt Threads::Threads
  PRIVATE Boost::headers OpenSSL::Crypto PkgConfig::xxhash spdlog::spdlog)

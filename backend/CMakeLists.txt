find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(mendfs_backend STATIC ${sources})
target_link_libraries(mendfs_backend
  PUBLIC mendfs_codec fmt::fmt Threads::Threads
  PRIVATE OpenSSL::Crypto PkgConfig::xxhash spdlog::spdlog)

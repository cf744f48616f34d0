cmake_minimum_required(VERSION 3.25)
project(mendfs VERSION 0.1.0 LANGUAGES CXX)

option(MENDFS_TESTS "Build the tests" OFF)
option(MENDFS_WERROR "Treat compiler warnings as errors" OFF)
set(MENDFS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers $<$<BOOL:${MENDFS_WERROR}>:-Werror>)
add_compile_definitions(_FILE_OFFSET_BITS=64)
if(MENDFS_SANITIZE)
  add_compile_options(-fsanitize=${MENDFS_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${MENDFS_SANITIZE})
  # Compiling many files as one takes a third of the time. GCC then mistakes them for headers.
  set(CMAKE_UNITY_BUILD ON)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 16)
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  # Asio has fences, which ThreadSanitizer cannot see. Its queues have locks too, which it can.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
endif()

find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

add_subdirectory(codec)
add_subdirectory(backend)
add_subdirectory(meta)
add_subdirectory(fs)
add_subdirectory(tools)
if(MENDFS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

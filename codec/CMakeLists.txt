file(GLOB sources CONFIGURE_DEPENDS *.cpp algebra/*.cpp analysis/*.cpp families/*.cpp
     families/*/*.cpp planning/*.cpp)
add_library(mendfs_codec STATIC ${sources} kernels/dispatch.cpp kernels/portable.cpp)
target_include_directories(mendfs_codec PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(mendfs_codec PRIVATE fmt::fmt Threads::Threads)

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

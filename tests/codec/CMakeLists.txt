file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(codec_tests ${sources})
target_link_libraries(codec_tests PRIVATE mendfs_codec fmt::fmt Threads::Threads GTest::gtest_main)
gtest_discover_tests(codec_tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS unit)

# The sanitizers' shadow memory does not fit in an emulated process.
if(NOT MENDFS_SANITIZE)
  function(mendfs_add_emulated_test name)
    add_test(NAME EmulatedKernels.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/emulate.sh ${ARGN})
    set_tests_properties(EmulatedKernels.${name} PROPERTIES LABELS emulated SKIP_RETURN_CODE 77)
  endfunction()

  mendfs_add_emulated_test(Arm64PicksNeon arm64 ${CMAKE_CURRENT_BINARY_DIR}/kernel_driver_arm64)

  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
    add_executable(kernel_driver kernel_driver.cpp)
    target_link_libraries(kernel_driver PRIVATE mendfs_codec)
    set(driver $<TARGET_FILE:kernel_driver>)
    mendfs_add_emulated_test(TheFirstOpteronPicksPortable x86-64 ${driver} Opteron_G1 portable)
    mendfs_add_emulated_test(Core2PicksSsse3 x86-64 ${driver} Conroe ssse3)
    mendfs_add_emulated_test(SandyBridgePicksSsse3 x86-64 ${driver} SandyBridge ssse3)
    mendfs_add_emulated_test(HaswellPicksAvx2 x86-64 ${driver} Haswell avx2)
    mendfs_add_emulated_test(HaswellWithoutXsavePicksSsse3 x86-64 ${driver} Haswell,-xsave ssse3)
  endif()
endif()

# A program without the sanitizers cannot link a library that has them.
if(NOT MENDFS_SANITIZE)
  add_test(NAME Package.TheManualsExampleBuildsAndRunsOutsideTheTree
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package.sh ${PROJECT_BINARY_DIR})
endif()

# What `cmake --install` and the Debian package hold, besides the codec's library.
include(GNUInstallDirs)
find_program(LOWDOWN lowdown)

install(TARGETS mendfs COMPONENT program)
file(RELATIVE_PATH program_from_sbin ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_BINDIR}/mendfs)
foreach(helper mount.mendfs fsck.mendfs)
  file(CREATE_LINK ${program_from_sbin} ${CMAKE_CURRENT_BINARY_DIR}/${helper} SYMBOLIC)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${helper} TYPE SBIN COMPONENT program)
endforeach()

install(FILES completion.sh RENAME mendfs COMPONENT program
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES mendfs@.service DESTINATION lib/systemd/system COMPONENT program)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC COMPONENT program)

function(mendfs_add_manual name section source)
  set(page ${CMAKE_CURRENT_BINARY_DIR}/${name}.${section}.gz)
  add_custom_command(OUTPUT ${page} DEPENDS ${source} manual.sh VERBATIM
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual.sh ${name} ${section} ${PROJECT_VERSION} ${source} ${page})
  add_custom_target(${name}.${section} ALL DEPENDS ${page})
  install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section} COMPONENT program)
endfunction()

if(LOWDOWN)
  mendfs_add_manual(mendfs 1 ${PROJECT_SOURCE_DIR}/docs/commands.md)
  mendfs_add_manual(mount.mendfs 8 ${CMAKE_CURRENT_SOURCE_DIR}/mount.mendfs.md)
  mendfs_add_manual(fsck.mendfs 8 ${CMAKE_CURRENT_SOURCE_DIR}/fsck.mendfs.md)
else()
  message(WARNING "There will be no manual pages; they need lowdown")
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} mendfs program /)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The mendfs project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "FUSE file system that stripes files with locally recoverable codes")
set(CPACK_PACKAGE_DESCRIPTION "mendfs stripes files over ordinary directories, one for each disk. It keeps
serving when disks fail, checks every block that it reads, and rebuilds a lost
disk from a few of the others.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_DEPENDS fuse3)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)

# `cmake --install`, the CMake package, and the two .deb packages that CPack makes of them.

add_library(Pursuit::core ALIAS pursuit_core)
add_library(Pursuit::client ALIAS pursuit_client)
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The programs.

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
set(data ${CMAKE_INSTALL_DATADIR}/pursuit)
install(TARGETS pursuit pursuit-server)
if(PURSUIT_MPI)
  # A component of its own, so that the programs' package never depends on MPI.
  install(TARGETS pursuit-server-mpi COMPONENT mpi)
endif()
install(FILES pursuit-server.service DESTINATION lib/systemd/system)
install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME pursuit)
install(FILES completion.zsh DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions
        RENAME _pursuit)
install(DIRECTORY ../client/matlab DESTINATION ${data})
install(DIRECTORY ../proto DESTINATION ${data} FILES_MATCHING PATTERN *.proto)
install(DIRECTORY ../docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/pursuit)
install(FILES ../CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/pursuit)
install(FILES ../LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/pursuit RENAME copyright)

# The libraries: the two that users link, and every one of the project's that those need.

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME libraries)
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/pursuit)
set(waiting pursuit_core pursuit_client)
while(waiting)
  list(POP_FRONT waiting library)
  if(library MATCHES "^pursuit_(.*)" AND NOT library IN_LIST exported)
    list(APPEND exported ${library})
    set_target_properties(${library} PROPERTIES EXPORT_NAME ${CMAKE_MATCH_1})
    get_target_property(needed ${library} LINK_LIBRARIES)
    list(APPEND waiting ${needed})
  endif()
endwhile()
install(TARGETS ${exported} EXPORT PursuitTargets INCLUDES DESTINATION ${headers})
install(DIRECTORY ../core DESTINATION ${headers} FILES_MATCHING PATTERN *.h)
install(FILES ../client/cpp/array.h ../client/cpp/client.h DESTINATION ${headers}/client/cpp)
install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/pursuit DESTINATION ${headers}
        FILES_MATCHING PATTERN *.h)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/Pursuit)
write_basic_package_version_file(PursuitConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT PursuitTargets NAMESPACE Pursuit:: DESTINATION ${package})
install(FILES PursuitConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/PursuitConfigVersion.cmake
        DESTINATION ${package})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Pursuit project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Sparse recovery with proved answers")
set(CPACK_STRIP_FILES ON)
set(CPACK_COMPONENTS_ALL programs libraries)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME pursuit)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The command line, the gRPC server and its systemd unit.")
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_SOURCE_DIR}/postinst ${CMAKE_CURRENT_SOURCE_DIR}/prerm)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_NAME libpursuit-dev)
set(CPACK_DEBIAN_LIBRARIES_DESCRIPTION "Static libraries, headers and the CMake package.")
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_DEPENDS "libabsl-dev, libfftw3-dev, \
libgrpc++-dev, libhwy-dev, libprotobuf-dev, libssl-dev, pkg-config")
include(CPack)

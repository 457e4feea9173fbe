# SPDX-License-Identifier: GPL-3.0-or-later
# Install and uninstall. Nothing here depends on the prefix until install time, so that one
# build serves any prefix and the Debian package.

# The folder under the prefix that Python searches, or else the usual one.
install(CODE "execute_process(
    COMMAND \"${PYTHON_EXECUTABLE}\" \"${PROJECT_SOURCE_DIR}/cmake/python_dir.py\" \"\${CMAKE_INSTALL_PREFIX}\"
    OUTPUT_VARIABLE python_dir)")
set(package "\${python_dir}/gnuradio/stbc")

# Installed files find libstbc without ldconfig.
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
set(origin $ORIGIN)
if(APPLE)
    set(origin @loader_path)
endif()
set_target_properties(gnuradio-stbc PROPERTIES INSTALL_RPATH ${origin})
set(extensions stbc_python)
if(TARGET stbc_radio)
    list(APPEND extensions stbc_radio stbc_uhd_finder stbc_virtual_usrp)
endif()
set_target_properties(${extensions} PROPERTIES INSTALL_RPATH ${origin}/../../../../../${to_libraries})

install(TARGETS stbc gnuradio-stbc EXPORT stbc_targets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS ${extensions} LIBRARY DESTINATION ${package})
foreach(module ${STBC_PYTHON_MODULES})
    get_filename_component(folder ${module} DIRECTORY)
    install(FILES python/stbc/${module} DESTINATION ${package}/${folder})
endforeach()
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/stbc DESTINATION ${CMAKE_INSTALL_BINDIR})
install(FILES apps/stbc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/stbc)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

# For other projects: find_package(gnuradio-stbc), and pkg-config's stbc.
include(CMakePackageConfigHelpers)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-stbc)
write_basic_package_version_file(gnuradio-stbcConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT stbc_targets NAMESPACE gnuradio:: FILE gnuradio-stbcTargets.cmake DESTINATION ${config})
install(FILES cmake/gnuradio-stbcConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-stbcConfigVersion.cmake
    DESTINATION ${config})
file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/stbc.pc.in stbc.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/stbc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

# Install and uninstall.

# The folder under the prefix that Python searches, or else the usual one.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "
import os, site, sys
prefix = os.path.normpath(sys.argv[1])
found = [p for p in site.getsitepackages() if p.startswith(os.path.join(prefix, 'lib'))]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath(found[0], prefix) if found else usual, end='')" ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE python_dir)

install(TARGETS stbc gnuradio-stbc LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS stbc_python LIBRARY DESTINATION ${python_dir}/gnuradio/stbc)
foreach(module ${STBC_PYTHON_MODULES})
    get_filename_component(folder ${module} DIRECTORY)
    install(FILES python/stbc/${module} DESTINATION ${python_dir}/gnuradio/stbc/${folder})
endforeach()
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/stbc DESTINATION ${CMAKE_INSTALL_BINDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/stbc)
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

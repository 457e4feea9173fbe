# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package, which `./quickstart package` leaves in build/.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-stbc authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Space-time codes for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION "Blocks, a C library, a Python package and the stbc command.")
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# The extension modules fit only the Python and the GNU Radio that they were built for.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c
    "from sys import version_info as v; print(f'python3 (>= 3.{v[1]}~), python3 (<< 3.{v[1] + 1}~)', end='')"
    OUTPUT_VARIABLE python_range)
set(series ${Gnuradio_VERSION_MAJOR}.${Gnuradio_VERSION_MINOR})
math(EXPR next "${Gnuradio_VERSION_PATCH} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "${python_range}"
    "gnuradio (>= ${series}.${Gnuradio_VERSION_PATCH}~)" "gnuradio (<< ${series}.${next}~)"
    python3-numpy python3-scipy python3-matplotlib python3-click python3-tqdm
    python3-soundfile python3-ijson python3-yaml)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed, gnuradio-dev, uhd-host")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)

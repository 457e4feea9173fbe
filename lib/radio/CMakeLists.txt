# SPDX-License-Identifier: GPL-3.0-or-later
# What needs UHD stays out of the other libraries, so that they load without it. The Python
# package takes the guards, and holds the virtual USRP's two modules too.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(stbc_guards STATIC ${sources} ../blocks/streams.cc)
target_include_directories(stbc_guards PRIVATE ..)
target_link_libraries(stbc_guards PUBLIC gnuradio-stbc gnuradio::gnuradio-uhd PRIVATE Volk::volk)

file(GLOB sources CONFIGURE_DEPENDS virtual/*.cc)
list(FILTER sources EXCLUDE REGEX finder.cc)
add_library(stbc_virtual_usrp MODULE ${sources})
target_include_directories(stbc_virtual_usrp PRIVATE ..)
target_link_libraries(stbc_virtual_usrp PRIVATE stbc UHD::UHD Volk::volk)

add_library(stbc_uhd_finder MODULE virtual/finder.cc)
target_link_libraries(stbc_uhd_finder PRIVATE UHD::UHD ${CMAKE_DL_LIBS})
target_compile_definitions(stbc_uhd_finder PRIVATE
    STBC_DEVICE_LIBRARY="$<TARGET_FILE_NAME:stbc_virtual_usrp>")
add_dependencies(stbc_uhd_finder stbc_virtual_usrp)

set_target_properties(stbc_virtual_usrp stbc_uhd_finder PROPERTIES PREFIX ""
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/site/gnuradio/stbc)

# SPDX-License-Identifier: GPL-3.0-or-later
# libstbc: all of the DSP, in C. The tests link its objects, to reach private functions.
add_library(stbc_c_options INTERFACE)
target_include_directories(stbc_c_options INTERFACE ${PROJECT_SOURCE_DIR}/include .)
target_compile_definitions(stbc_c_options INTERFACE _POSIX_C_SOURCE=200809L)
target_compile_options(stbc_c_options INTERFACE
    $<$<COMPILE_LANGUAGE:C>:-Wshadow -Wvla -Wmissing-prototypes -fno-math-errno>
    # Without this, every complex product checks for NaN and may call a function.
    $<$<COMPILE_LANG_AND_ID:C,GNU>:-fcx-limited-range>)

add_subdirectory(kernels)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS base/*.c detect/*.c codes/*.c fec/*.c channel/*.c
    modem/*.c simulate/*.c)
add_library(stbc_objects OBJECT ${sources} kernels/dispatch.c)
target_link_libraries(stbc_objects
    PUBLIC stbc_c_options Volk::volk ${FFTW_THREADS} PkgConfig::FFTW ZLIB::ZLIB Threads::Threads m)
target_sources(stbc_objects INTERFACE ${STBC_KERNEL_OBJECTS})
set_source_files_properties(base/version.c PROPERTIES
    COMPILE_DEFINITIONS STBC_VERSION="${PROJECT_VERSION}")

add_library(stbc SHARED)
target_link_libraries(stbc PRIVATE stbc_objects)
target_include_directories(stbc PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# The link layer's logic, which the tests and a fuzzer run without GNU Radio.
file(GLOB sources CONFIGURE_DEPENDS mac/link/*.cc)
add_library(stbc_link_layer OBJECT ${sources})
target_include_directories(stbc_link_layer PRIVATE ${PROJECT_SOURCE_DIR}/include .)

# libgnuradio-stbc: the blocks.
file(GLOB sources CONFIGURE_DEPENDS blocks/*.cc mac/*.cc meter/*.cc)
add_library(gnuradio-stbc SHARED ${sources})
target_link_libraries(gnuradio-stbc PUBLIC stbc gnuradio::gnuradio-runtime
    PRIVATE stbc_link_layer gnuradio::gnuradio-blocks gnuradio::gnuradio-fec)
target_include_directories(gnuradio-stbc PRIVATE .)
target_compile_features(gnuradio-stbc PUBLIC cxx_std_17)  # GRC's C++ flowgraphs ask for 14

set_target_properties(stbc gnuradio-stbc PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(TARGET gnuradio::gnuradio-uhd)
    add_subdirectory(radio)
endif()
add_subdirectory(bench)
if(STBC_TESTS)
    add_subdirectory(qa)
endif()

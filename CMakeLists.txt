# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-stbc VERSION 0.4.0 LANGUAGES C CXX)

option(STBC_WERROR "Treat compiler warnings as errors" OFF)
option(STBC_TESTS "Build the tests" ON)
set(STBC_UHD AUTO CACHE STRING "Build the radio blocks: ON, OFF, or AUTO for where gr-uhd is found")
option(STBC_SANITIZE "With Clang: AddressSanitizer, UBSan and the fuzzers" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${STBC_WERROR}>:-Werror>)

if(STBC_SANITIZE)
    add_compile_options(-O1 -g1 -fno-sanitize-recover=all -fsanitize=address,undefined
        $<$<COMPILE_LANGUAGE:C>:-fsanitize=fuzzer-no-link>
        # Tracing the comparisons of inner loops would take nearly half of a fuzzer's time.
        $<$<COMPILE_LANGUAGE:C>:-fno-sanitize-coverage=trace-cmp>)
    add_compile_definitions(STBC_ROLLED)
    add_link_options(-fsanitize=address,undefined,fuzzer-no-link)
endif()

include(GNUInstallDirs)
# GNU Radio's config also sets PYTHON_EXECUTABLE to the interpreter it was built for.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec)
string(TOUPPER "${STBC_UHD}" uhd_choice)
if(uhd_choice)
    # gr-uhd's config requires UHD's, which some systems package apart.
    find_package(UHD QUIET)
    if(UHD_FOUND)
        find_package(Gnuradio 3.10 REQUIRED OPTIONAL_COMPONENTS uhd)
    endif()
    if(NOT TARGET gnuradio::gnuradio-uhd AND NOT uhd_choice STREQUAL AUTO)
        message(FATAL_ERROR "STBC_UHD=${STBC_UHD} needs gr-uhd and UHD, with their headers.")
    endif()
endif()
if(NOT TARGET gnuradio::gnuradio-uhd)
    message(STATUS "Building without UHD: the radio blocks are left out")
endif()
find_package(Volk REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
find_package(Threads REQUIRED)

enable_testing()
add_subdirectory(lib)
if(NOT STBC_SANITIZE) # what Clang builds cannot be imported beside GCC's GNU Radio
    add_subdirectory(python/stbc)
    add_subdirectory(apps)
    include(cmake/Install.cmake)
    include(cmake/Package.cmake)
endif()

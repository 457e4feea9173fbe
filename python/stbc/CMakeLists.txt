# SPDX-License-Identifier: GPL-3.0-or-later
# The package gnuradio.stbc. In the build tree its sources are links, so edits show at once.
find_package(pybind11 REQUIRED)
include(${PROJECT_SOURCE_DIR}/cmake/PybindAbi.cmake)
add_compile_definitions(${STBC_PYBIND_DEFINITIONS})
add_compile_options(-O1)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/site/gnuradio/stbc)
set(package ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(stbc_python NO_EXTRAS ${sources})
target_include_directories(stbc_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(stbc_python PRIVATE gnuradio-stbc gnuradio::gnuradio-fec stbc_baselines
    Volk::volk PkgConfig::FFTW)

if(TARGET stbc_guards)
    pybind11_add_module(stbc_radio NO_EXTRAS bindings/radio/module.cc)
    target_include_directories(stbc_radio PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    target_link_libraries(stbc_radio PRIVATE stbc_guards)
    add_dependencies(stbc_python stbc_radio stbc_uhd_finder)
else()
    # The package tells by these files whether it has UHD, so those of an earlier build must go.
    file(GLOB stale ${package}/stbc_radio.cp* ${package}/stbc_uhd_finder.* ${package}/stbc_virtual_usrp.*)
    if(stale)
        file(REMOVE ${stale})
    endif()
endif()

file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi py.typed help.txt *.sigmf-*)
list(FILTER modules EXCLUDE REGEX "^qa/")
file(GLOB_RECURSE stale ${package}/*.py)
file(REMOVE ${stale} ${package}/py.typed)
foreach(module ${modules})
    get_filename_component(folder ${package}/${module} DIRECTORY)
    file(MAKE_DIRECTORY ${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${package}/${module} SYMBOLIC)
endforeach()
configure_file(${PROJECT_SOURCE_DIR}/cmake/build_tree_gnuradio.py ${package}/../__init__.py COPYONLY)
set(STBC_PYTHON_MODULES ${modules} PARENT_SCOPE)

# Companion's descriptors get their documentation from the text that help() shows.
file(GLOB descriptors CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/grc/*.block.yml)
add_custom_command(OUTPUT ${PROJECT_BINARY_DIR}/grc/stbc_code.block.yml
    COMMAND ${PYTHON_EXECUTABLE} -I ${CMAKE_CURRENT_SOURCE_DIR}/reference.py
            ${PROJECT_SOURCE_DIR}/grc ${PROJECT_BINARY_DIR}/grc
    DEPENDS ${descriptors} reference.py help.txt)
add_custom_target(stbc_descriptors DEPENDS ${PROJECT_BINARY_DIR}/grc/stbc_code.block.yml)
add_dependencies(stbc_python stbc_descriptors)

if(STBC_TESTS)
    # Not GrTest.cmake, which would switch VOLK's SIMD off.
    file(GLOB tests CONFIGURE_DEPENDS qa/test_*.py)
    foreach(test ${tests})
        get_filename_component(name ${test} NAME_WE)
        set(pytest ${PROJECT_BINARY_DIR}/run python3 -B -m pytest -q -rs ${test})
        if(name MATCHES "_exact$")
            foreach(set ${STBC_KERNEL_SETS})
                add_test(NAME ${name}_${set} COMMAND ${pytest})
                set_tests_properties(${name}_${set} PROPERTIES ENVIRONMENT STBC_SIMD=${set})
            endforeach()
        else()
            add_test(NAME ${name} COMMAND ${pytest})
        endif()
    endforeach()
endif()

# SPDX-License-Identifier: GPL-3.0-or-later
# Our Python blocks derive from GNU Radio's. That works only if both modules give pybind11's shared
# state the same name, which holds pybind11's ABI version and the compiler's. This compares the two
# names, and leaves the definitions that make them agree in STBC_PYBIND_DEFINITIONS.

function(internals_name binary result)
    set(pattern "__pybind11_internals_v[0-9]+(_?[A-Za-z0-9]+)*__")
    file(STRINGS ${binary} found REGEX "${pattern}" LIMIT_COUNT 1)
    string(REGEX MATCH "${pattern}" found "${found}")
    set(${result} "${found}" PARENT_SCOPE)
endfunction()

# Further arguments are definitions, as NAME=VALUE.
function(our_internals_name result)
    set(probe ${PROJECT_BINARY_DIR}/pybind_probe)
    list(TRANSFORM ARGN REPLACE "(.*)=(.*)" "#define \\1 \\2\n")
    file(WRITE ${probe}.cc ${ARGN} "#include <pybind11/pybind11.h>\n"
                           "extern const char name[] = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(compiled ${probe} ${probe}.cc CXX_STANDARD 17
        CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIRS}"
        COPY_FILE ${probe}.a OUTPUT_VARIABLE output)
    if(NOT compiled)
        message(FATAL_ERROR "pybind11 ${pybind11_VERSION} does not compile:\n${output}")
    endif()
    internals_name(${probe}.a name)
    set(${result} "${name}" PARENT_SCOPE)
endfunction()

execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "from gnuradio import gr; print(gr.gr_python.__file__, end='')"
    OUTPUT_VARIABLE gr_python ERROR_QUIET)
if(gr_python)
    internals_name(${gr_python} theirs)
endif()
set(setup "${theirs} ${pybind11_DIR} ${pybind11_VERSION} ${CMAKE_CXX_FLAGS}")
if(NOT theirs)
    message(WARNING "GNU Radio's pybind11 ABI is not checked: ${PYTHON_EXECUTABLE} does not tell it.")
elseif(NOT setup STREQUAL STBC_PYBIND_CHECKED)
    set(definitions "")
    our_internals_name(ours)
    set(matched ${ours})
    if(NOT matched STREQUAL theirs)
        # conda-forge builds GNU Radio with the compiler left out of the name.
        set(definitions [[PYBIND11_COMPILER_TYPE=""]] [[PYBIND11_BUILD_ABI=""]])
        our_internals_name(matched ${definitions})
    endif()
    if(NOT matched STREQUAL theirs)
        message(FATAL_ERROR
            "pybind11's ABI does not match GNU Radio's, so the module could not be imported.\n"
            "  GNU Radio: ${theirs}\n"
            "  This build: ${ours} (pybind11 ${pybind11_VERSION} in ${pybind11_DIR})\n"
            "Use the pybind11 and the compiler that GNU Radio was built with. -Dpybind11_DIR chooses "
            "one. With conda, install pybind11 from conda-forge into GNU Radio's environment.")
    endif()
    set(STBC_PYBIND_DEFINITIONS ${definitions} CACHE INTERNAL "")
    set(STBC_PYBIND_CHECKED "${setup}" CACHE INTERNAL "")
endif()

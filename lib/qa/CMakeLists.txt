# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB suites CONFIGURE_DEPENDS qa_*.cc)
add_executable(stbc_qa main.cc own_family.c scheduling.c stages.c ${suites})
target_link_libraries(stbc_qa PRIVATE stbc_objects stbc_link_layer Boost::unit_test_framework)
target_compile_definitions(stbc_qa PRIVATE BOOST_TEST_DYN_LINK
    $<$<BOOL:${STBC_SANITIZE}>:STBC_SANITIZED>)
target_compile_options(stbc_qa PRIVATE -O1)

foreach(suite ${suites})
    get_filename_component(name ${suite} NAME_WE)
    add_test(NAME ${name} COMMAND stbc_qa --run_test=${name})
endforeach()

# In an ordinary build the fuzz targets are only compiled, so that they keep up.
foreach(source spec.c receiver.c link.cc)
    get_filename_component(target ${source} NAME_WE)
    if(STBC_SANITIZE)
        add_executable(fuzz_${target} fuzz/${source})
        target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
    else()
        add_library(fuzz_${target} OBJECT fuzz/${source})
    endif()
    target_link_libraries(fuzz_${target} PRIVATE stbc_objects)
endforeach()
target_link_libraries(fuzz_link PRIVATE stbc_link_layer)

# The examples are built against an installed copy. This only shows the linter how to read them.
add_library(examples OBJECT EXCLUDE_FROM_ALL
    ${PROJECT_SOURCE_DIR}/examples/c/alamouti.c ${PROJECT_SOURCE_DIR}/examples/cpp/loopback.cc)
target_link_libraries(examples PRIVATE gnuradio-stbc)

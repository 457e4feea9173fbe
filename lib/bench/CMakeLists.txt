# Baselines for `stbc bench`. They are optimised in every way but vectorising.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stbc_baselines STATIC ${sources})
target_link_libraries(stbc_baselines PRIVATE stbc_c_options m)
target_include_directories(stbc_baselines INTERFACE .)
target_compile_options(stbc_baselines PRIVATE -O3 -fno-tree-vectorize -fno-tree-slp-vectorize)

pkg_check_modules(ITPP QUIET IMPORTED_TARGET itpp)
if(ITPP_FOUND)
    add_library(itpp_search MODULE itpp_search.cc)
    target_link_libraries(itpp_search PRIVATE PkgConfig::ITPP)
    set_target_properties(itpp_search PROPERTIES PREFIX ""
        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/site/gnuradio/stbc/benchmarks)
endif()

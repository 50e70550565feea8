# libhier_eig_arpack: ARPACK's symmetric driver, for programs that are only relinked.

option(HIER_EIG_ARPACK_INT64 "Give libhier_eig_arpack 64-bit integers and logicals" OFF)
if(HIER_EIG_ARPACK_INT64)
    set_property(TARGET hier_eig_cargo APPEND PROPERTY CARGO_ARGUMENTS
        --features hier_eig_arpack/int64)
endif()

hier_eig_add_library(hier_eig_arpack SYMBOLS
    "[ds]s[ae]upd_c?|debug_c?|timing_|stat_c|[cs]stat[ns]_c|[ds]sortr_|[dsi]vout_|[ds]mout_")

if(HIER_EIG_TESTS)
    add_subdirectory(tests)
endif()

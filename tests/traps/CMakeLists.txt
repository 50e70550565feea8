# Programs that trap floating-point exceptions, as many Fortran codes are built to.

function(add_trapping_test name library)
    add_executable(test_traps_${name} support.f90 ${name}.f90)
    set_target_properties(test_traps_${name} PROPERTIES Fortran_MODULE_DIRECTORY ${name})
    target_compile_options(test_traps_${name} PRIVATE
        -std=f2018 -ffpe-trap=invalid,zero,overflow -frounding-math ${HIER_EIG_WARNINGS})
    target_link_libraries(test_traps_${name} PRIVATE ${library})
    add_test(NAME traps.${name} COMMAND test_traps_${name})
    set_tests_properties(traps.${name} PROPERTIES TIMEOUT 300)
endfunction()

add_trapping_test(native hier_eig::hier_eig_fortran)
add_trapping_test(drop_in hier_eig::hier_eig_arpack)
set_tests_properties(traps.drop_in PROPERTIES ENVIRONMENT HIER_EIG_THREADS=2)
if(HIER_EIG_ARPACK_INT64)
    target_compile_options(test_traps_drop_in PRIVATE -fdefault-integer-8)
endif()

# Each c/NAME.c is a program and the test c.NAME; each fortran/NAME.f90 likewise.

function(add_c_program target source)
    add_executable(${target} ${source})
    set_target_properties(${target} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
    target_compile_options(${target} PRIVATE ${HIER_EIG_WARNINGS} -O1 -g)
    target_link_libraries(${target} PRIVATE hier_eig::hier_eig m pthread)
endfunction()

find_program(HIER_EIG_VALGRIND valgrind)
file(GLOB sources CONFIGURE_DEPENDS c/*.c)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_c_program(test_${name} ${source})
    add_test(NAME c.${name} COMMAND test_${name})
    set_tests_properties(c.${name} PROPERTIES TIMEOUT 300)
    # Valgrind itself cannot work under the limits that the memory test sets.
    if(HIER_EIG_VALGRIND AND NOT name STREQUAL memory)
        add_c_program(valgrind_${name} ${source})
        target_compile_definitions(valgrind_${name} PRIVATE FOR_VALGRIND)
        # Lists with tagged pointers, as the thread pool has, show as possibly lost.
        add_test(NAME valgrind.${name}
            COMMAND "${HIER_EIG_VALGRIND}" --quiet --error-exitcode=1 --fair-sched=try
                --leak-check=full --show-leak-kinds=definite,indirect
                --errors-for-leak-kinds=definite,indirect $<TARGET_FILE:valgrind_${name}>)
        set_tests_properties(valgrind.${name} PROPERTIES LABELS valgrind TIMEOUT 900)
    endif()
endforeach()

if(HIER_EIG_FORTRAN AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
    add_subdirectory(traps)
endif()

if(HIER_EIG_FORTRAN)
    file(GLOB sources CONFIGURE_DEPENDS fortran/*.f90)
    foreach(source ${sources})
        get_filename_component(name ${source} NAME_WE)
        add_executable(test_fortran_${name} ${source})
        if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
            target_compile_options(test_fortran_${name} PRIVATE
                -std=f2018 -fcheck=all ${HIER_EIG_WARNINGS})
        endif()
        target_link_libraries(test_fortran_${name} PRIVATE hier_eig::hier_eig_fortran)
        add_test(NAME fortran.${name} COMMAND test_fortran_${name})
    endforeach()
    set_tests_properties(fortran.unhandled PROPERTIES
        PASS_REGULAR_EXPRESSION "ERROR STOP hier_eig: call out of order: there is no matrix")
endif()

find_program(HIER_EIG_JULIA julia)
if(HIER_EIG_JULIA)
    # Not through Pkg.test, which would fetch a registry. Unoptimised Julia compiles much faster.
    add_test(NAME julia COMMAND "${HIER_EIG_JULIA}" --project=${PROJECT_SOURCE_DIR}/julia
        --startup-file=no --threads=2 --optimize=0 ${PROJECT_SOURCE_DIR}/julia/test/runtests.jl)
    set_tests_properties(julia PROPERTIES TIMEOUT 600
        ENVIRONMENT HIER_EIG_LIBRARY=$<TARGET_FILE:hier_eig>)
endif()

if(HIER_EIG_INSTALL)
    add_subdirectory(installed)
endif()

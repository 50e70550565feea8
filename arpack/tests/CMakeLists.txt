# The same programs on ARPACK and on its replacement. They are built with ARPACK's own headers.

set(libraries shared static)
set(library_shared hier_eig::hier_eig_arpack)
set(library_static hier_eig::hier_eig_arpack_static)

# Debian's ARPACK, its headers and its Octave have 32-bit integers.
if(NOT HIER_EIG_ARPACK_INT64)
    find_library(HIER_EIG_REAL_ARPACK arpack)
    find_path(HIER_EIG_REAL_ARPACK_INCLUDE arpack/arpack.h)
    find_program(HIER_EIG_OCTAVE octave-cli)
    if(HIER_EIG_REAL_ARPACK AND HIER_EIG_REAL_ARPACK_INCLUDE)
        set(have_arpack ON)
        list(APPEND libraries original ahead)
        set(library_original ${HIER_EIG_REAL_ARPACK})
        set(library_ahead hier_eig::hier_eig_arpack -Wl,--no-as-needed ${HIER_EIG_REAL_ARPACK})
    else()
        message(STATUS "ARPACK was not found, so the C tests of its replacement are left out")
    endif()
endif()

# A program that is meant to run on the replacement must show that it did.
function(add_client name source library)
    set(target test_arpack_${name}_${library})
    add_executable(${target} ${source})
    target_link_libraries(${target} PRIVATE ${library_${library}} m pthread)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Werror -O1 -g)
    target_link_options(${target} PRIVATE LINKER:--fatal-warnings)
    if(source MATCHES "c$")
        target_include_directories(${target} SYSTEM PRIVATE ${HIER_EIG_REAL_ARPACK_INCLUDE})
    endif()
    if(library STREQUAL original)
        add_test(NAME arpack.${name}.${library} COMMAND ${target})
    else()
        add_test(NAME arpack.${name}.${library} COMMAND ${CMAKE_COMMAND}
            -DPROGRAM=$<TARGET_FILE:${target}> -P ${CMAKE_CURRENT_SOURCE_DIR}/Bound.cmake)
    endif()
    set_tests_properties(arpack.${name}.${library} PROPERTIES TIMEOUT 300)
endfunction()

foreach(library ${libraries})
    if(have_arpack)
        add_client(c modes.c ${library})
    endif()
    if(HIER_EIG_FORTRAN AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
        foreach(precision "d;8" "s;4")
            list(POP_FRONT precision p kind)
            add_client(fortran_${p} modes.F90 ${library})
            set(target test_arpack_fortran_${p}_${library})
            target_compile_definitions(${target} PRIVATE
                KIND=${kind} SAUPD=${p}saupd SEUPD=${p}seupd SORTR=${p}sortr MOUT=${p}mout)
            if(HIER_EIG_ARPACK_INT64)
                target_compile_options(${target} PRIVATE -fdefault-integer-8)
            endif()
        endforeach()
    endif()
endforeach()

if(have_arpack)
    add_client(habits habits.c shared)
    add_client(accuracy accuracy.c shared)
endif()

# Debian's own programs, on ARPACK and then with the replacement preloaded.
find_program(HIER_EIG_PYTHON python3)
if(have_arpack AND HIER_EIG_PYTHON)
    foreach(client calculix igraph)
        add_test(NAME arpack.${client} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMAND
            ${HIER_EIG_PYTHON} -m benches.dropin.clients $<TARGET_FILE:hier_eig_arpack> ${client})
        set_tests_properties(arpack.${client} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77)
    endforeach()
endif()

if(HIER_EIG_OCTAVE AND NOT HIER_EIG_ARPACK_INT64)
    add_test(NAME arpack.octave COMMAND ${CMAKE_COMMAND} -DOCTAVE=${HIER_EIG_OCTAVE}
        -DLIBRARY=$<TARGET_FILE:hier_eig_arpack> -P ${CMAKE_CURRENT_SOURCE_DIR}/Octave.cmake)
    set_tests_properties(arpack.octave PROPERTIES TIMEOUT 300)
endif()

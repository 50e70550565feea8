# The test mpi.NAME.N runs a program on N ranks of this machine. A hang fails by the time limit.

file(STRINGS one-machine.env environment REGEX "^[A-Z]")

function(add_mpi_test name source)
    cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "RANKS;LIBRARIES")
    add_executable(mpi_${name} ${source})
    set_target_properties(mpi_${name} PROPERTIES Fortran_MODULE_DIRECTORY ${name})
    target_compile_options(mpi_${name} PRIVATE ${HIER_EIG_WARNINGS} -O1)
    target_link_libraries(mpi_${name} PRIVATE ${arg_LIBRARIES} m)
    foreach(ranks ${arg_RANKS})
        add_test(NAME mpi.${name}.${ranks} COMMAND "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG}
            ${ranks} ${MPIEXEC_PREFLAGS} $<TARGET_FILE:mpi_${name}>)
        set_tests_properties(mpi.${name}.${ranks} PROPERTIES LABELS mpi TIMEOUT 300
            PROCESSORS ${ranks} ENVIRONMENT "${environment};OMPI_MCA_mpi_yield_when_idle=1")
    endforeach()
endfunction()

set(native hier_eig::hier_eig_mpi MPI::MPI_C)
add_mpi_test(example_c ../examples/square.c RANKS 1 2 3 4 LIBRARIES ${native})
add_mpi_test(matrices matrices.c RANKS 2 4 LIBRARIES ${native})
add_mpi_test(loop loop.c RANKS 3 LIBRARIES hier_eig::hier_eig_mpi_static MPI::MPI_C)
add_mpi_test(spectrum spectrum.c RANKS 3 LIBRARIES ${native})
add_mpi_test(faults faults.c RANKS 3 LIBRARIES ${native})
add_mpi_test(environment environment.c RANKS 3 LIBRARIES hier_eig::hier_eig_parpack ${native})
add_mpi_test(parpack parpack.c RANKS 1 3
    LIBRARIES hier_eig::hier_eig_parpack hier_eig::hier_eig MPI::MPI_C)

if(HIER_EIG_FORTRAN)
    find_package(MPI REQUIRED COMPONENTS Fortran)
    add_mpi_test(example_fortran "../examples/laplacian.f90;../examples/strips.f90" RANKS 1 2 3 4
        LIBRARIES hier_eig::hier_eig_mpi hier_eig::hier_eig_fortran MPI::MPI_Fortran)
    add_mpi_test(relinked "../examples/laplacian.f90;../examples/relinked.f90" RANKS 1 2 3 4
        LIBRARIES hier_eig::hier_eig_parpack_static MPI::MPI_Fortran)
    # The same source on PARPACK itself shows that it is an ordinary PARPACK program.
    find_library(HIER_EIG_PARPACK_PEER parpack)
    if(HIER_EIG_PARPACK_PEER AND NOT HIER_EIG_ARPACK_INT64)
        add_mpi_test(peer "../examples/laplacian.f90;../examples/relinked.f90" RANKS 2
            LIBRARIES "${HIER_EIG_PARPACK_PEER}" MPI::MPI_Fortran)
    endif()
endif()

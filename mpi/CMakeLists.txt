# libhier_eig_mpi, which takes MPI communicators, and libhier_eig_parpack, PARPACK's symmetric
# driver. A program that uses either links its own MPI, which must be the one found here.

find_package(MPI REQUIRED COMPONENTS C)

add_library(hier_eig_mpi SHARED communicator.c)
add_library(hier_eig_mpi_static STATIC communicator.c)
set_target_properties(hier_eig_mpi PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH "$ORIGIN")
hier_eig_add_library(hier_eig_parpack CRATE hier_eig_arpack SYMBOLS "hier_eig_parpack_[a-z]+"
    SOURCES parpack.c)

foreach(kind "" _static)
    set_target_properties(hier_eig_mpi${kind} PROPERTIES
        OUTPUT_NAME hier_eig_mpi POSITION_INDEPENDENT_CODE ON)
    target_link_libraries(hier_eig_mpi${kind} PUBLIC hier_eig${kind} PRIVATE m)
    target_include_directories(hier_eig_mpi${kind} PUBLIC
        $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
    add_library(hier_eig::hier_eig_mpi${kind} ALIAS hier_eig_mpi${kind})
    if(HIER_EIG_ARPACK_INT64)
        target_compile_definitions(hier_eig_parpack${kind} PRIVATE HIER_EIG_ARPACK_INT64)
    endif()
    foreach(target hier_eig_mpi${kind} hier_eig_parpack${kind})
        target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:MPI::MPI_C>)
        target_compile_options(${target} PRIVATE -O2 ${HIER_EIG_WARNINGS})
    endforeach()
endforeach()

# The module is an interface alone, so it adds nothing to link.
if(HIER_EIG_FORTRAN)
    set(modules "${CMAKE_CURRENT_BINARY_DIR}/modules")
    add_library(hier_eig_mpi_module OBJECT hier_eig_mpi.f90)
    set_target_properties(hier_eig_mpi_module PROPERTIES Fortran_MODULE_DIRECTORY "${modules}")
    file(MAKE_DIRECTORY "${modules}")
    foreach(target hier_eig_mpi hier_eig_mpi_static)
        add_dependencies(${target} hier_eig_mpi_module)
        target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${modules}>)
    endforeach()
endif()

if(HIER_EIG_INSTALL)
    install(TARGETS hier_eig_mpi hier_eig_mpi_static EXPORT hier_eig)
    install(DIRECTORY include/ TYPE INCLUDE)
    hier_eig_install_pkg_config(hier_eig_mpi REQUIRES hier_eig)
    if(HIER_EIG_FORTRAN)
        install(DIRECTORY "${modules}/" DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/hier_eig)
        install(FILES hier_eig_mpi.f90 DESTINATION ${CMAKE_INSTALL_DATADIR}/hier_eig/fortran)
    endif()
endif()

if(HIER_EIG_TESTS)
    add_subdirectory(tests)
endif()

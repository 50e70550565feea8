cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(hier_eig VERSION ${version} LANGUAGES C
    DESCRIPTION "The smallest eigenpairs of large sparse symmetric matrices")

option(HIER_EIG_COMMAND "Build the hier-eig command" ${PROJECT_IS_TOP_LEVEL})
option(HIER_EIG_FORTRAN "Build the Fortran module, if there is a compiler for it" ON)
option(HIER_EIG_MPI "Build libhier_eig_mpi and libhier_eig_parpack" OFF)
option(HIER_EIG_TESTS "Build the tests and examples" ${PROJECT_IS_TOP_LEVEL})
option(HIER_EIG_INSTALL "Generate the install rules" ON)
set(HIER_EIG_CARGO_FEATURES "" CACHE STRING "More features for cargo, separated by commas")
mark_as_advanced(HIER_EIG_CARGO_FEATURES)

include(GNUInstallDirs)
include(cmake/Cargo.cmake)
include(cmake/Package.cmake)
if(HIER_EIG_CARGO_FEATURES)
    set_property(TARGET hier_eig_cargo APPEND PROPERTY CARGO_ARGUMENTS
        "--features=${HIER_EIG_CARGO_FEATURES}")
endif()

if(HIER_EIG_FORTRAN)
    include(CheckLanguage)
    check_language(Fortran)
endif()
if(HIER_EIG_FORTRAN AND CMAKE_Fortran_COMPILER)
    enable_language(Fortran)
else()
    message(STATUS "hier_eig: the Fortran parts are left out")
    set(HIER_EIG_FORTRAN OFF)
endif()

hier_eig_add_library(hier_eig SYMBOLS "hier_eig_[a-z0-9_]+")
foreach(target hier_eig hier_eig_static)
    target_include_directories(${target} INTERFACE
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

if(HIER_EIG_TESTS)
    enable_testing()
    set(HIER_EIG_WARNINGS -Wall -Wextra -pedantic -Werror)
endif()

if(HIER_EIG_FORTRAN)
    add_subdirectory(fortran)
endif()
add_subdirectory(arpack)
if(HIER_EIG_MPI)
    add_subdirectory(mpi)
endif()

if(HIER_EIG_TESTS)
    add_subdirectory(c_examples)
    add_subdirectory(tests)
endif()

if(HIER_EIG_INSTALL)
    install(DIRECTORY include/ TYPE INCLUDE)
    install(FILES LICENSE-APACHE LICENSE-MIT TYPE DOC)
    if(HIER_EIG_COMMAND)
        install(PROGRAMS "${HIER_EIG_CARGO_OUTPUT}/hier-eig" TYPE BIN)
    endif()
    hier_eig_install_cmake_package()
endif()

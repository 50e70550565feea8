# A project that builds hier_eig as a part of itself, on a machine without a Fortran compiler.
# FetchContent ends in add_subdirectory, so this tests both.
cmake_minimum_required(VERSION 3.21)
project(user LANGUAGES C)

include(FetchContent)
FetchContent_Declare(hier_eig GIT_REPOSITORY "${HIER_EIG_URL}" GIT_TAG main)
FetchContent_MakeAvailable(hier_eig)

if(TARGET hier_eig::hier_eig_fortran OR TARGET test_handle)
    message(FATAL_ERROR "the Fortran parts and the tests should have been left out")
endif()

enable_testing()
foreach(library hier_eig hier_eig_static)
    add_executable(with_${library} ../../c_examples/pencil.c)
    target_link_libraries(with_${library} PRIVATE hier_eig::${library} m)
    add_test(NAME ${library} COMMAND with_${library})
endforeach()

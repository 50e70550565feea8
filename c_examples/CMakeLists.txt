# Builds against an installed hier_eig: cmake -S c_examples -B examples -DCMAKE_PREFIX_PATH=PREFIX
# Each example compares its numbers with a closed form, and fails if they differ.
cmake_minimum_required(VERSION 3.21)
project(hier_eig_c_examples LANGUAGES C)

if(NOT TARGET hier_eig::hier_eig)
    find_package(hier_eig REQUIRED)
endif()
enable_testing()
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)

# Makes NAME with the shared library, and NAME_static with the static one.
function(add_example name source library)
    add_library(${name}_code OBJECT ${source})
    target_link_libraries(${name}_code PRIVATE hier_eig::hier_eig ${ARGN})
    foreach(kind "" _static)
        add_executable(${name}${kind} $<TARGET_OBJECTS:${name}_code>)
        target_link_libraries(${name}${kind} PRIVATE hier_eig::${library}${kind} m)
        if(PROJECT_IS_TOP_LEVEL)
            add_test(NAME ${name}${kind} COMMAND ${name}${kind})
        endif()
    endforeach()
endfunction()

add_example(csr csr.c hier_eig)
add_example(pencil pencil.c hier_eig)
add_example(reverse reverse.c hier_eig)
add_example(arpack_before arpack_before.c hier_eig_arpack)
add_example(arpack_after arpack_after.c hier_eig)

# Inside the library's own build, C++ is left out: it needs a further compiler, and much time.
if(PROJECT_IS_TOP_LEVEL)
    find_package(Eigen3 NO_MODULE)
    if(Eigen3_FOUND)
        enable_language(CXX)
        add_example(eigen_sparse eigen_sparse.cpp hier_eig Eigen3::Eigen)
    endif()
endif()

# Builds against an installed hier_eig:
#     cmake -S fortran_examples -B examples -DCMAKE_PREFIX_PATH=PREFIX
# Each example compares its numbers with a closed form, and fails if they differ.
cmake_minimum_required(VERSION 3.21)
project(hier_eig_fortran_examples LANGUAGES Fortran)

find_package(hier_eig REQUIRED COMPONENTS fortran arpack)
enable_testing()

# Makes NAME with the shared libraries, and NAME_static with the static ones.
function(add_example source library)
    get_filename_component(name ${source} NAME_WE)
    foreach(kind "" _static)
        add_executable(${name}${kind} ${source})
        target_link_libraries(${name}${kind} PRIVATE hier_eig::${library}${kind})
        add_test(NAME ${name}${kind} COMMAND ${name}${kind})
    endforeach()
endfunction()

add_example(csr.f90 hier_eig_fortran)
add_example(reverse.f90 hier_eig_fortran)
add_example(vibration.f90 hier_eig_fortran)
add_example(relinked.f hier_eig_arpack)

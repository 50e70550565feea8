set(sources
    hier_eig_c.f90 hier_eig_support.f90 hier_eig_callbacks.f90 hier_eig_one_call.f90
    hier_eig_solvers.f90 hier_eig_decompositions.f90 hier_eig.f90)
set(modules "${CMAKE_CURRENT_BINARY_DIR}/modules")

add_library(hier_eig_fortran_objects OBJECT ${sources})
set_target_properties(hier_eig_fortran_objects PROPERTIES
    POSITION_INDEPENDENT_CODE ON Fortran_MODULE_DIRECTORY "${modules}")
if(HIER_EIG_TESTS AND CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
    target_compile_options(hier_eig_fortran_objects PRIVATE -std=f2018 ${HIER_EIG_WARNINGS})
endif()

add_library(hier_eig_fortran SHARED $<TARGET_OBJECTS:hier_eig_fortran_objects>)
add_library(hier_eig_fortran_static STATIC $<TARGET_OBJECTS:hier_eig_fortran_objects>)
set_target_properties(hier_eig_fortran PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH "$ORIGIN")
foreach(kind "" _static)
    set_target_properties(hier_eig_fortran${kind} PROPERTIES OUTPUT_NAME hier_eig_fortran)
    target_link_libraries(hier_eig_fortran${kind} PUBLIC hier_eig${kind})
    target_include_directories(hier_eig_fortran${kind} INTERFACE
        $<BUILD_INTERFACE:${modules}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/hier_eig>)
    add_library(hier_eig::hier_eig_fortran${kind} ALIAS hier_eig_fortran${kind})
endforeach()

if(HIER_EIG_INSTALL)
    install(TARGETS hier_eig_fortran hier_eig_fortran_static EXPORT hier_eig)
    # Not the include directory itself: pkg-config drops -I/usr/include, where gfortran does not
    # look for modules. The sources are for users of another compiler.
    install(DIRECTORY "${modules}/" DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/hier_eig)
    install(FILES ${sources} DESTINATION ${CMAKE_INSTALL_DATADIR}/hier_eig/fortran)
    hier_eig_install_pkg_config(hier_eig_fortran REQUIRES hier_eig INCLUDE hier_eig)
endif()

# The files by which other builds find an installed tree. They hold no absolute path, so the tree
# can be moved.

include(CMakePackageConfigHelpers)

# hier_eig_install_pkg_config(NAME [REQUIRES package] [INCLUDE subdirectory])
function(hier_eig_install_pkg_config name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "REQUIRES;INCLUDE" "")
    set(requires "${arg_REQUIRES}")
    if(arg_INCLUDE)
        set(include_suffix "/${arg_INCLUDE}")
    endif()
    set(to_prefix "${CMAKE_INSTALL_PREFIX}")
    cmake_path(RELATIVE_PATH to_prefix BASE_DIRECTORY "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig")
    # Appending an absolute directory, as some packagers give, replaces the prefix.
    cmake_path(APPEND libdir "\${prefix}" "${CMAKE_INSTALL_LIBDIR}")
    cmake_path(APPEND includedir "\${prefix}" "${CMAKE_INSTALL_INCLUDEDIR}")
    list(JOIN HIER_EIG_SYSTEM_LIBRARIES " -l" system_libraries)
    string(PREPEND system_libraries -l)
    configure_file("${PROJECT_SOURCE_DIR}/cmake/library.pc.in" ${name}.pc @ONLY)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${name}.pc"
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

# Installs what find_package(hier_eig) reads: every target in the export set hier_eig.
function(hier_eig_install_cmake_package)
    set(destination ${CMAKE_INSTALL_LIBDIR}/cmake/hier_eig)
    install(EXPORT hier_eig NAMESPACE hier_eig:: FILE hier_eig-targets.cmake
        DESTINATION ${destination})
    write_basic_package_version_file(hier_eig-config-version.cmake COMPATIBILITY SameMajorVersion)
    install(FILES "${PROJECT_SOURCE_DIR}/cmake/hier_eig-config.cmake"
        "${CMAKE_CURRENT_BINARY_DIR}/hier_eig-config-version.cmake" DESTINATION ${destination})
endfunction()
